"""Compiling CPU kernels, and keeping their machine code between runs.

numba's own cache misses edits to a function in another file, and its index can go wrong when
two processes write it. Here each kernel and signature is one file, written atomically, in a
folder named after all of the kernels' source. The cache may be read-only, damaged or absent.
"""

import contextlib
import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize

from gpuqap_kernels.cache import cache_folder, source_hash


class _MachineCodeCache(caching.NullCache):
    def __init__(self, name: str) -> None:
        self._name = name

    def path(self, signature: Any, context: Any) -> Path:
        host = (context.codegen().magic_tuple(), numba.__version__, sys.version)
        digest = hashlib.sha256(repr((signature, host)).encode()).hexdigest()[:24]
        return cache_folder() / "kernels" / source_hash() / f"{self._name}-{digest}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            content = self.path(sig, target_context).read_bytes()
        except OSError:
            return None
        checksum, payload = content[:32], content[32:]
        if hashlib.sha256(payload).digest() != checksum:
            return None
        return compiler.CompileResult._rebuild(target_context, *serialize.loads(payload))

    def save_overload(self, sig: Any, cres: Any) -> None:
        path, payload = self.path(sig, cres.target_context), serialize.dumps(cres._reduce())
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
                file.write(hashlib.sha256(payload).digest() + payload)
            os.chmod(file.name, 0o644)
            os.replace(file.name, path)


class Kernel:
    """A function that runs without the GIL, compiled for each new set of argument types."""

    def __init__(self, function: Callable[..., None], name: str | None = None) -> None:
        self.name = function.__qualname__ = name or function.__name__
        self._function = function
        self._cache = _MachineCodeCache(self.name)

    @functools.cached_property
    def _dispatcher(self) -> Any:
        # Helpers inherit these options. Without its runtime (_nrt), numba counts no references,
        # which would cost atomic operations in inner loops; so kernels cannot allocate.
        options = {"nogil": True, "_nrt": False, "forceinline": True, "error_model": "numpy"}
        dispatcher: Any = numba.njit(**options)(self._function)
        dispatcher._cache = self._cache
        return dispatcher

    def needs_compiling(self, *arguments: Any) -> bool:
        """Tell if `specialize` will take seconds rather than milliseconds."""
        signature = _signature(arguments)
        if signature in self._dispatcher.overloads:
            return False
        return not os.path.exists(self._cache.path(signature, self._dispatcher.targetctx))

    def specialize(self, *arguments: Any) -> Callable[..., None]:
        """Return the machine code for arguments like these. It does not check their types again."""
        code: Callable[..., None] = self._dispatcher.compile(_signature(arguments))
        return code


def _signature(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(numba.typeof(argument) for argument in arguments)
