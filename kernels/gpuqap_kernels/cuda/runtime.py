"""The one module that imports numba-cuda: compiling, caching and launching kernels."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numba
import numba_cuda
from cuda.core._utils.cuda_utils import CUDAError
from numba import cuda
from numba.cuda import dispatcher, serialize
from numba.cuda.core import caching
from numba.cuda.cudadrv import driver, error

from gpuqap_kernels.cache import StoredKernel

__all__ = ["FAULTS", "VERSIONS", "Kernel", "cuda", "device_arguments"]

FAULTS = (CUDAError, driver.CudaAPIError, error.CudaDriverError, error.CudaRuntimeError)
VERSIONS = (numba.__version__, numba_cuda.__version__)


class _CubinCache(caching.NullCache):
    def __init__(self, name: str) -> None:
        self._name = name

    def entry(self, signature: Any) -> StoredKernel:
        capability = cuda.get_current_device().compute_capability
        return StoredKernel("cuda", self._name, (signature, tuple(capability), VERSIONS))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if (payload := self.entry(sig).read()) is None:
            return None
        return dispatcher._Kernel._rebuild(**serialize.loads(payload))

    def save_overload(self, sig: Any, kernel: Any) -> None:
        self.entry(sig).write(serialize.dumps(kernel._reduce_states()))


class Kernel:
    """A CUDA kernel, compiled for each new set of argument types on the current card."""

    def __init__(self, function: Callable[..., None], name: str | None = None) -> None:
        self.name = function.__qualname__ = name or function.__name__
        self._function = function
        self._cache = _CubinCache(self.name)

    @functools.cached_property
    def dispatcher(self) -> Any:
        # Without link-time optimisation, a card runs the very code that the tests inspect.
        compiled = cuda.jit(self._function, lto=False)
        compiled._cache = self._cache
        return compiled

    def needs_compiling(self, *arguments: Any) -> bool:
        signature = self._signature(arguments)
        if signature in self.dispatcher.overloads:
            return False
        return self._cache.entry(signature).read() is None

    def specialize(self, *arguments: Any) -> Callable[..., None]:
        """Compile for arguments like these, and return `launch`."""
        self.dispatcher.compile(self._signature(arguments))
        return self.launch

    def launch(self, blocks: int, threads: int, shared_bytes: int, *arguments: Any) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "(?s).*Grid size")  # small batches are no mistake
            configured = self.dispatcher[blocks, threads, 0, shared_bytes]
        configured(*arguments)

    def _signature(self, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(self.dispatcher.typeof_pyval(argument) for argument in arguments)


def device_arguments(value: Any) -> Any:
    """Wrap CuPy arrays, also inside tuples, as numba's. Nothing is copied."""
    if isinstance(value, tuple):
        parts = [device_arguments(part) for part in value]
        return type(value)(*parts) if hasattr(value, "_fields") else tuple(parts)
    if (interface := getattr(value, "__cuda_array_interface__", None)) is None:
        return value
    # CuPy and numba both use the default stream here, which orders their work by itself.
    return cuda.from_cuda_array_interface(interface | {"stream": None}, owner=value)
