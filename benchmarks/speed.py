"""Speed beside the peers, and the bounds on scaling, threads, memory and start-up.

    python benchmarks/speed.py [PART ...]

Parts: wavelet, automatic, everyday, avx2, limits; by default all, in about twenty minutes. Run it on an idle machine,
after `pip install ".[benchmark]"`. Times are medians of warm runs, and peers may use every core.
"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median

import everyday
import wavelet_speed
from quality import bm3d, fsr
from skimage import data
from wavelet_speed import Row, in_turns, photograph, seconds

import napari_wl1 as wl1
from napari_wl1.core._machine.threads import limit_threads

IMPORT = "import time; start = time.perf_counter(); import napari_wl1; print(time.perf_counter() - start)"
FIRST_RESULT = """
import time; start = time.perf_counter()
import napari_wl1 as wl1
from skimage import data
image = data.camera()[::2, ::2]
wl1.{call}
print(time.perf_counter() - start)
"""
WARM = """
import timeit, napari_wl1 as wl1
from skimage import data
image = data.camera().astype("f4")
missing, noisy = wl1.random_mask(image.shape, keep=0.15), wl1.add_noise(image, sigma=25)
print(min(timeit.repeat(lambda: wl1.{call}, number=1, repeat=3)))
"""
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
AVX2_CALLS = ("inpaint(image, missing, frame='wavelet')", "inpaint(image, missing)", "denoise(noisy)")
LARGE = """
import numpy as np, napari_wl1 as wl1
from skimage import data
image = np.pad(data.camera().astype("f4"), (0, 4096 - 512), "symmetric")
wl1.inpaint(image, wl1.random_mask(image.shape, keep=0.15))
print(next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM")) * 1024 / 1e9)
"""


def automatic_rows() -> Iterator[Row]:
    for side in (256, 512):
        missing = wl1.random_mask((side, side), keep=0.15)
        damaged = photograph(side) * ~missing
        for effort in ("balanced", "fast"):
            times = in_turns(partial(wl1.inpaint, damaged, missing, effort=effort), partial(fsr, damaged, missing))
            yield f"{effort} inpainting, {side}², 15% kept", "OpenCV FSR, fast mode", *times
    for kind, image in (("grey", data.camera()), ("colour", data.astronaut())):
        noisy = wl1.add_noise(image / 255, sigma=0.1)
        ours = partial(wl1.denoise, noisy, channel_axis=-1 if kind == "colour" else None)
        yield f"blind denoising, 512², {kind}", "bm3d, given σ", *in_turns(ours, partial(bm3d, noisy, 0.1))


def once(work: Callable[[], object], threads: int = 64) -> float:
    """The seconds of one run, for work that is already warm."""
    with limit_threads(threads):
        start = time.perf_counter()
        work()
        return time.perf_counter() - start


def in_new_process(script: str, **environment: str) -> float:
    return float(subprocess.check_output([sys.executable, "-c", script], env=os.environ | environment))


def avx2_rows() -> Iterator[Row]:
    """The kernels compiled as for a laptop without AVX-512, beside those for this processor."""
    for call in AVX2_CALLS if platform.machine() in ("x86_64", "AMD64") else ():
        script = WARM.format(call=call)
        times = [(in_new_process(script, **AVX2), in_new_process(script)) for _ in range(3)]
        yield f"AVX2: {call}", "this processor's own vectors", *map(median, zip(*times, strict=True))


def automatic_limits() -> Iterator[tuple[str, float, str]]:
    """(what, the figure, its bound) at the default settings."""

    def inpainting(side: int) -> Callable[[], object]:
        return partial(wl1.inpaint, photograph(side), wl1.random_mask((side, side), keep=0.15))

    def denoising(side: int) -> Callable[[], object]:
        return partial(wl1.denoise, wl1.add_noise(photograph(side), sigma=0.1))

    for job in (inpainting, denoising):
        job(256)()
        for small, large in ((256, 810), (512, 1620)):
            ratio = median(map(once, [job(large)] * 3)) / seconds(job(small), 3)
            yield f"{job.__name__}: time of {large}² over {small}²", ratio, "at most 13"
        work = job(1024)
        ratio = median(once(work, threads=1) / once(work, threads=2) for _ in range(3))
        yield f"{job.__name__}: two threads over one, 1024²", ratio, "at least 1.6"
    if sys.platform == "linux":
        yield "inpainting: peak GB of the process, 4096²", in_new_process(LARGE), "under 2"
    yield "seconds to import napari_wl1", median(in_new_process(IMPORT) for _ in range(3)), "under 0.3"
    for call in ("inpaint(image, wl1.random_mask(image.shape, keep=0.15))", "denoise(wl1.add_noise(image, sigma=25))"):
        with tempfile.TemporaryDirectory() as empty:
            cold = in_new_process(FIRST_RESULT.format(call=call), NUMBA_CACHE_DIR=empty)
        yield f"seconds to the first {call.split('(')[0]}, empty compile cache", cold, "under 30"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART")
    comparisons = {
        "wavelet": wavelet_speed.rows,
        "automatic": automatic_rows,
        "everyday": everyday.rows,
        "avx2": avx2_rows,
    }
    parts = parser.parse_args().parts or [*comparisons, "limits"]
    if unknown := set(parts) - {*comparisons, "limits"}:
        parser.error(f"There is no part {unknown.pop()!r}.")
    for part, rows in comparisons.items():
        for job, peer, ours, theirs in rows() if part in parts else []:
            print(f"{job:52}{ours:9.4f} s {theirs:9.4f} s {theirs / ours:8.2f}×  {peer}", flush=True)
    for frame, limits in (("wavelet", wavelet_speed.limits), ("automatic", automatic_limits)):
        for what, figure, bound in limits() if "limits" in parts else []:
            print(f"{frame:11}{what:55}{figure:8.3f}  ({bound})", flush=True)


if __name__ == "__main__":
    main()
