"""Compiling CPU kernels."""

import functools
from collections.abc import Callable
from typing import Any

import numba
from numba.core import caching, compiler, serialize

from gpuqap_kernels.cache import StoredKernel


class _MachineCodeCache(caching.NullCache):
    def __init__(self, name: str) -> None:
        self._name = name

    def entry(self, signature: Any, context: Any) -> StoredKernel:
        host = (context.codegen().magic_tuple(), numba.__version__)
        return StoredKernel("cpu", self._name, (signature, host))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if (payload := self.entry(sig, target_context).read()) is None:
            return None
        return compiler.CompileResult._rebuild(target_context, *serialize.loads(payload))

    def save_overload(self, sig: Any, cres: Any) -> None:
        self.entry(sig, cres.target_context).write(serialize.dumps(cres._reduce()))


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
        return self._cache.entry(signature, self._dispatcher.targetctx).read() is None

    def specialize(self, *arguments: Any) -> Callable[..., None]:
        """Return the machine code for arguments like these. It does not check their types again."""
        signature, dispatcher = _signature(arguments), self._dispatcher
        if self.needs_compiling(*arguments):
            with self._cache.entry(signature, dispatcher.targetctx).turn_to_compile():
                dispatcher.compile(signature)
        code: Callable[..., None] = dispatcher.compile(signature)
        return code


def _signature(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(numba.typeof(argument) for argument in arguments)
