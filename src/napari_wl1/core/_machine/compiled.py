"""How kernels are compiled and cached.

numba discards a cached kernel only when the kernel's own file changes, and has no public hook for what it takes from
other files. `_Cache` adds that to the key, and is the only use of numba's private names.
"""

import hashlib
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import is_jitted

_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}
_ENVIRONMENT = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")  # of `numba.config`
_LIBRARIES = {"numba", "llvmlite", "numpy", *sys.stdlib_module_names}  # numba keys on its own version and Python's


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function on its first call, and cache it on disk wherever a folder is writable."""
    compiled = numba.njit(function, no_cfunc_wrapper=True, **_OPTIONS)
    with suppress(RuntimeError):  # numba found no writable folder.
        compiled._cache = _Cache(function, compiled)
    return compiled


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a helper that only kernels call. It cannot allocate, and so pays for no reference counting."""
    return numba.njit(
        function, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False, **_OPTIONS
    )


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any], compiled: Any) -> None:
        super().__init__(function)
        self.compiled = compiled

    def _index_key(self, *arguments: Any) -> Any:
        parts = _ingredients((self.compiled, *(getattr(numba.config, name) for name in _ENVIRONMENT)), set())
        return super()._index_key(*arguments), hashlib.sha256("\n".join(parts).encode()).hexdigest()


def _ingredients(thing: Any, seen: set[Any]) -> Iterator[str]:
    """Describe a value and all that it refers to, in words that are the same in every process."""
    parts: Any = ()
    if isinstance(thing, str | bytes | int | float | None):
        yield repr(thing)
    elif isinstance(thing, CodeType):
        parts = thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames
    elif isinstance(thing, tuple | list | dict | set | frozenset):
        yield f"{len(thing)} {getattr(thing, '_fields', '')}"
        parts = thing.items() if isinstance(thing, dict) else thing
        parts = sorted(parts, key=repr) if isinstance(thing, set | frozenset) else parts
    elif isinstance(thing, np.ndarray):
        parts = thing.dtype, thing.shape, thing.tobytes()
    elif callable(thing) and _is_ours(getattr(thing, "__module__", None)) and thing not in seen:
        seen.add(thing)
        # An intrinsic or a type may rest on what the rest of its module registers with numba.
        parts = thing.targetoptions if is_jitted(thing) else _source_digest(thing.__module__), *_references(thing)
    else:
        yield re.sub(r" (at 0x\w+|from '.*')", "", repr(thing))
    for part in parts:
        yield from _ingredients(part, seen)


def _references(thing: Any) -> list[Any]:
    """A function's code with the globals, closure variables, defaults and argument types that it uses."""
    function = getattr(thing, "__wrapped__", thing)
    if not hasattr(function, "__code__"):
        return []
    names = sorted(set(_names(function.__code__)))
    values = [function.__globals__.get(name) for name in names]
    modules = [value for value in values if isinstance(value, ModuleType) and _is_ours(value.__name__)]
    values += [vars(module).get(name) for module in modules for name in names]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    return [function.__code__, function.__defaults__, function.__annotations__, values]


def _names(code: CodeType) -> list[str]:
    return [
        *code.co_names,
        *(name for inner in code.co_consts if isinstance(inner, CodeType) for name in _names(inner)),
    ]


def _source_digest(module: str) -> int:
    loader: Any = getattr(sys.modules.get(module), "__loader__", None)
    source = loader.get_source(module) if hasattr(loader, "get_source") else None
    return zlib.crc32((source or "").encode())


def _is_ours(module: str | None) -> bool:
    return module is not None and module.partition(".")[0] not in _LIBRARIES
