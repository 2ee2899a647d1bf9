import gc
import sys
import threading

from napari_wl1.core import _api
from napari_wl1.widgets import _compilation
from napari_wl1.widgets._compilation import responsive_gui


def test_opening_reconstruct_starts_the_warm_up(dock, monkeypatch):
    calls = []
    monkeypatch.setattr(_compilation, "warm_up", lambda: calls.append(None))
    dock("Reconstruct")
    assert calls


def test_the_warm_up_poses_valid_problems_and_gives_way_to_real_work(monkeypatch):
    posed, iterate = [], _api.iterate

    def one_step(*arguments, **options):
        posed.append(iterate(*arguments, **options))  # which checks its arguments at once
        return [None]

    monkeypatch.setattr(_api, "iterate", one_step)
    thread = threading.Thread(target=_compilation._solve_tiny_problems)
    with _compilation.foreground(lambda: False):
        thread.start()
        thread.join(0.3)
        assert len(posed) <= 1
    thread.join()
    assert len(posed) == len(_compilation._WARM_UPS)


def test_a_responsive_gui_leaves_the_interpreter_as_it_was():
    usual, was_frozen = sys.getswitchinterval(), gc.get_freeze_count() > 0
    with responsive_gui():
        with responsive_gui():
            pass
        assert sys.getswitchinterval() < usual
    assert (sys.getswitchinterval(), gc.get_freeze_count() > 0) == (usual, was_frozen)
