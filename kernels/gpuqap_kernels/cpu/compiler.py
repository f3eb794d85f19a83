"""Compiling CPU kernels."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize

from gpuqap_kernels.cache import StoredKernel


class _MachineCodeCache(caching.NullCache):
    def __init__(self, side: str, name: str) -> None:
        self._side, self._name = side, name

    def entry(self, signature: Any, context: Any) -> StoredKernel:
        host = (context.codegen().magic_tuple(), numba.__version__)
        return StoredKernel(self._side, self._name, (signature, host))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if (payload := self.entry(sig, target_context).read()) is None:
            return None
        return compiler.CompileResult._rebuild(target_context, *serialize.loads(payload))

    def save_overload(self, sig: Any, cres: Any) -> None:
        self.entry(sig, cres.target_context).write(serialize.dumps(cres._reduce()))


class Kernel:
    """A function that runs without the GIL, compiled for each new set of argument types."""

    def __init__(
        self, function: Callable[..., None], name: str | None = None, side: str = "cpu"
    ) -> None:
        self.name = function.__qualname__ = name or function.__name__
        self._function = function
        self._cache = _MachineCodeCache(side, self.name)
        self._ready: dict[Any, Callable[..., None]] = {}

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
        return _kind_of(arguments) not in self._ready and self._entry(arguments).read() is None

    def specialize(self, *arguments: Any) -> Callable[..., None]:
        """Return the machine code for arguments like these. It does not check their types again."""
        if (kind := _kind_of(arguments)) not in self._ready:
            is_new = self.needs_compiling(*arguments)
            with self._entry(arguments).turn_to_compile() if is_new else contextlib.nullcontext():
                self._ready[kind] = self._dispatcher.compile(_signature(arguments))
        return self._ready[kind]

    def _entry(self, arguments: tuple[Any, ...]) -> StoredKernel:
        return self._cache.entry(_signature(arguments), self._dispatcher.targetctx)


def _signature(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(numba.typeof(argument) for argument in arguments)


def _kind_of(value: Any) -> Any:
    """Tell arguments apart as their numba types do, in a small part of the time."""
    if isinstance(value, np.ndarray):
        flags = value.flags
        return value.dtype, value.ndim, flags.c_contiguous, flags.f_contiguous, flags.writeable
    return (type(value), *map(_kind_of, value)) if isinstance(value, tuple) else type(value)
