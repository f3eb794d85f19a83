"""The choice of device."""

from gpuqap.backends.cpu import CpuBackend
from gpuqap.backends.protocol import Backend, Watcher
from gpuqap.errors import InputError
from gpuqap.machine import usable_cores
from gpuqap.options import check_number
from gpuqap.problem import Problem

MAX_THREADS = 1024


def check_threads(threads: int | None) -> int:
    if threads is None:
        return usable_cores()
    check_number("threads", threads, int, low=1, high=MAX_THREADS)
    return int(threads)


def open_backend(problem: Problem, device: str, threads: int, watcher: Watcher) -> Backend:
    if device not in ("auto", "cpu"):
        raise InputError(f"device must be auto or cpu, not {device!r}")
    return CpuBackend(problem, threads, watcher)
