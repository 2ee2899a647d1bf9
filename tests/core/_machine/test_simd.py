import numba
import numpy as np
import pytest

from napari_wl1.core._machine.compiled import inline
from napari_wl1.core._machine.simd import load, store


def test_the_checked_mode_catches_each_overrun_before_it_happens(monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)

    @inline
    def helper(array, source, target, single):
        store(array, target, load(array, source, 8) + array[0, single])

    copy = numba.njit(lambda array, source, target, single: helper(array, source, target, single))
    memory = np.arange(32.0)
    array = memory[8:24].reshape(2, 8)
    for arguments in [(9, 0, 0), (-1, 0, 0), (0, 9, 0), (0, -1, 0), (0, 0, 8)]:
        with pytest.raises(IndexError):
            copy(array, *arguments)
    assert np.array_equal(memory, np.arange(32))
    copy(array, 8, 0, 7)
    assert np.array_equal(array[0], np.arange(16, 24) + 15)
