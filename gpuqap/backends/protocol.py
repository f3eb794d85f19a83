"""What a device must offer, and what it may ask of whoever waits for it."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from gpuqap.arrays import Array, Cost
from gpuqap.backends.host import Host
from gpuqap_kernels.common.layout import Matrices, Walkers

DeviceArray = Any
"""An array of the backend's `xp`. It stays on the device until `to_host`."""

T = TypeVar("T")


class Halted(BaseException):
    """The run is over in the middle of a step. Not an Exception, so that no method swallows it."""


class Backend(Protocol):
    """One problem, loaded on one device. Permutations are C-ordered (m, n) int32 arrays."""

    name: str
    xp: Any
    """The module of its arrays: numpy or CuPy."""
    matrices: Matrices
    host: Host
    capacity: int
    """How many walks it takes to keep the device busy."""
    faults: tuple[type[Exception], ...]
    """What the device or its arrays raise when it fails."""
    salvage: Array | None
    """On the host, the best permutation that unfinished walks have shown, in case it does."""

    def spare_memory(self) -> float:
        """Return the bytes that one batch may take on a device with memory of its own."""

    def to_host(self, array: DeviceArray) -> Array: ...

    def costs(self, permutations: DeviceArray) -> DeviceArray: ...

    def swap_deltas(self, permutations: DeviceArray) -> DeviceArray: ...

    def apply(self, operator: str, rows: int, arguments: tuple[Any, ...], work: float) -> None:
        """Call a row operator of `gpuqap_kernels.common` on each row; each takes `work` steps."""

    def walk(self, kind: str, walkers: Walkers, settings: Any, swaps: float) -> bool:
        """Run walks of about `swaps` swaps each. Return False if the watcher cut them short."""

    def close(self) -> None: ...


class Watcher:
    """Is kept informed during long calls. This one never objects."""

    def should_halt(self, lowest_cost: Cost | None) -> bool:
        """Hear the best cost of the walks under way, and tell whether to cut them short."""
        return False

    def off_the_clock(self, job: Callable[[], T], slow: bool) -> T:
        """Run a job that loads a kernel or, if `slow`, compiles one."""
        return job()
