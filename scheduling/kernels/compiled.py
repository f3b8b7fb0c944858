"""How kernels are compiled and cached.

numba's own cache notices a change only in the file of the function that is called, and refuses a folder that it cannot
write to. This one is keyed by every kernel's source, and reads a cache that was warmed before the install was sealed.
"""

import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, codegen, compiler, event
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Table = Any
"""An array of records. Kernels read its fields as attributes, which numpy's type stubs cannot express."""
Record = Any

# Kernels allocate nothing, so they can do without reference counts, which would cost more than the search itself.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_PACKAGE = Path(__file__).parent.parent


def record(*whole: str, real: str = "", flags: str = "") -> np.dtype[np.void]:
    """The type of a table's rows, from the names of its fields."""
    kinds = (whole, np.int64), (real.split(), np.float64), (flags.split(), np.bool_)
    return np.dtype([(name, kind) for names, kind in kinds for name in names], align=True)


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return _inner(function, forceinline=False)


def inlined(function: Function) -> Function:
    """A kernel in the innermost loop, where passing its arrays would cost more than its work."""
    return _inner(function, forceinline=True)


def _inner(function: Function, *, forceinline: bool) -> Function:
    dispatcher = numba.njit(
        function, no_cpython_wrapper=True, forceinline=forceinline, pipeline_class=_Inner, **_OPTIONS
    )
    dispatcher._insert = lambda *_: None  # Python has nothing to call.
    # Left alone, numba compiles a function once more for every constant that it is called with.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: resolve(tuple(map(numba.types.unliteral, args)), keywords)
    return cast(Function, dispatcher)


class _ForLinking(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Inner(compiler.Compiler):  # type: ignore[misc]
    """Leaves optimising and machine code to the entry. numba would make both at every level, for all below it."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        context = self.state.targetctx
        self.state.library, self.state.flags.no_compile = _ForLinking(context.codegen(), function.__name__), True
        compiled = super().compile_extra(function)._replace(entry_point=partial(function))
        context.insert_user_function(compiled.entry_point, compiled.fndesc, [compiled.library])
        return compiled


class _Whole(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        # An array is seven arguments. Only in a private function may the optimiser drop those that are not used.
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        super()._optimize_final_module()


class _Entry(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _Whole(self.state.targetctx.codegen(), function.__name__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


def entry(function: Function) -> Function:
    """A kernel that Python calls. It runs without the GIL, and is cached with all that it calls."""
    dispatcher = numba.njit(function, nogil=True, pipeline_class=_Entry, **_OPTIONS)
    dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


@contextmanager
def on_compiling(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once, if a kernel turns out not to be cached."""
    pending = [announce]

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            if pending:
                pending.pop()()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


@cache
def _source_stamp() -> str:
    sources = (path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py")))
    return hashlib.sha256(b"".join(text for text in sources if b"kernels.compiled import" in text)).hexdigest()


def _folders() -> list[Path]:
    """Where a cache may be, in order of preference."""
    folders = [_PACKAGE / "__pycache__"]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folders.insert(0, Path(chosen) / "heatplan")
    with suppress(RuntimeError):  # A service account may have no home.
        folders.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "heatplan" / "kernels")
    return folders


class _Cache(caching.NullCache):  # type: ignore[misc]
    """Loads from the first folder that has the kernel, and saves to the first that takes it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__name__}-{sys.implementation.cache_tag}"

    def _files(self) -> Iterator[tuple[Path, Any]]:
        for folder in _folders():
            yield folder, caching.IndexDataCacheFile(str(folder), self._name, _source_stamp())

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first load all that compiling needs, which takes longer than the rest of a small plan.
        for _, file in self._files():
            # A cache that cannot be read, for whatever reason, only means compiling again.
            with suppress(Exception):
                if stored := file.load((signature, context.codegen().magic_tuple())):
                    return compiler.CompileResult._rebuild(context, *stored)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        key = signature, compiled.codegen.magic_tuple()
        for folder, file in self._files():
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                try:
                    file.save(key, compiled._reduce())
                except Exception:  # A damaged index: start it anew.
                    file.flush()
                    file.save(key, compiled._reduce())
                return
