import os
import subprocess
import sys

OUTLIVING = """
import threading
import numpy as np
import napari_wl1 as wl1

def solve():
    threading.main_thread().join()
    truth = np.add.outer(np.sin(np.arange(48) / 9), np.cos(np.arange(48) / 7)).astype(np.float32)
    missing = np.random.default_rng(0).random(truth.shape) < 0.5
    print(abs(wl1.inpaint(truth, missing, effort="fast") - truth).max())

threading.Thread(target=solve).start()
"""


def test_a_solve_finishes_in_a_thread_that_outlives_the_main_one():
    environment = os.environ | {"NUMBA_NUM_THREADS": "2"}
    done = subprocess.run([sys.executable, "-c", OUTLIVING], capture_output=True, text=True, env=environment)
    assert not done.stderr
    assert float(done.stdout) < 0.2
