"""The cache rests on private names of numba's, so these tests also notice when numba changes them."""

import importlib
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from napari_wl1.core._machine import compiled

SOURCES = {
    "main": """
from napari_wl1.core._machine.compiled import inline, kernel
from . import constants
from .helpers import helper
from .types import Pair

@kernel
def run(pair: Pair):
    return later(pair.left) + constants.TABLE[1]

@inline
def later(x):
    return helper(x)
""",
    "helpers": """
from napari_wl1.core._machine.compiled import inline
from .constants import SCALE
from .instructions import seven

@inline
def helper(x, shift=100):
    return SCALE * x + shift + seven()

def unused():
    return "before"
""",
    "instructions": """
from numba import types
from numba.extending import intrinsic

@intrinsic
def seven(_):
    return types.int64(), lambda context, *_: context.get_constant(types.int64, 7)
""",
    "constants": "import numpy as np\nSCALE = 10\nTABLE = np.array([0, 1000])\nOTHER = 'before'",
    "types": "from typing import NamedTuple\nclass Pair(NamedTuple):\n    left: int\n    right: int",
}


@pytest.fixture
def package(tmp_path, monkeypatch):
    """Edits a small package and imports it anew. Gives its kernel's answer, and whether that came from the cache."""
    folder = tmp_path / "toy"
    folder.mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]

    def run(old="", new=""):
        for name, text in SOURCES.items():
            path, text = folder / f"{name}.py", text.replace(old, new)
            if not path.exists() or path.read_text() != text:
                path.write_text(text)
        forget()
        importlib.invalidate_caches()
        main = importlib.import_module("toy.main")
        return main.run(main.Pair(left=2, right=3)), bool(main.run.stats.cache_hits)

    yield run
    forget()


def test_a_kernel_is_compiled_again_when_anything_that_it_is_built_from_changes(package):
    assert package() == (1127, False)
    assert package("SCALE * x + shift", "SCALE * x - shift") == (927, False)
    assert package("shift=100", "shift=200") == (1227, False)
    assert package("SCALE = 10", "SCALE = 20") == (1147, False)
    assert package("[0, 1000]", "[0, 2000]") == (2127, False)
    assert package("int64, 7", "int64, 8") == (1128, False)
    assert package("left: int\n    right", "right: int\n    left") == (1127, False)


def test_other_edits_keep_the_cache_and_other_options_do_not(package, monkeypatch):
    package()
    assert package("before", "after") == (1127, True)
    with monkeypatch.context() as patch:
        patch.setitem(compiled._OPTIONS, "error_model", "python")
        assert package() == (1127, False)
    monkeypatch.setattr(numba.config, "DEBUGINFO_DEFAULT", 1)
    assert package() == (1127, False)


def test_another_process_finds_the_cache(tmp_path):
    (tmp_path / "script.py").write_text(
        "import numpy as np\n"
        "from napari_wl1.core._machine.compiled import kernel\n"
        "from napari_wl1.core._machine.simd import evens, load, total\n"
        "@kernel\ndef run(x):\n    return total(evens(load(x, 0, 4), load(x, 4, 4)) * 2)\n"
        "print(run(np.arange(8.0)), len(run.stats.cache_hits))"
    )
    for seed, expected in [("1", b"24.0 0"), ("2", b"24.0 1")]:
        environment = os.environ | {"PYTHONHASHSEED": seed}
        assert subprocess.check_output([sys.executable, tmp_path / "script.py"], env=environment).strip() == expected


def test_a_kernel_runs_where_nothing_can_be_cached():
    scope = {}
    exec("def double(x):\n    return 2 * x", scope)
    assert compiled.kernel(scope["double"])(np.float32(2)) == 4
