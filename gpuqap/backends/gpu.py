"""The GPU backend: CuPy holds the arrays, and numba.cuda kernels work on them in place."""

import contextlib
import math
import time
from typing import Any

import cupy
import numpy as np

from gpuqap.arrays import Array
from gpuqap.backends import products
from gpuqap.backends.cards import Card
from gpuqap.backends.host import Host, to_device
from gpuqap.backends.loader import KernelLoader
from gpuqap.backends.prepare import cost_type, prepare
from gpuqap.backends.protocol import DeviceArray, Halted, Watcher
from gpuqap.problem import Problem
from gpuqap_kernels.common.construction import Workbench
from gpuqap_kernels.common.layout import DONE, WALKS_WITHOUT_DELTAS, Walkers
from gpuqap_kernels.cuda import kernels, limits, runtime

LAUNCH_SECONDS = 0.1
FIRST_LAUNCH_PAIRS = 10**7  # pair updates of one walk, before any launch has been timed
TILE_STEPS_PER_LAUNCH = 200_000  # tiles times n, for each multiprocessor
SPARE_SHARE = 0.5  # of the free memory, which one batch may take
SMALLEST_PRODUCT = 32  # below this n, the products' many launches cost more than they save
SHARED_BYTES_PER_MULTIPROCESSOR = 96 * 1024
RESIDENT_THREADS = 384  # of a walk kernel on one multiprocessor, as its registers allow
SCRATCH_BYTES = {"walk_tabu": 4, "construct": 9}  # for each walk, times n^2
GLOBAL_TABLE_BYTES = 1 << 28  # more of them would starve each other of bandwidth


class GpuBackend:
    xp: Any = cupy
    faults: tuple[type[Exception], ...] = (
        *runtime.FAULTS,
        cupy.cuda.driver.CUDADriverError,
        cupy.cuda.memory.OutOfMemoryError,
        cupy.cuda.runtime.CUDARuntimeError,
    )

    def __init__(self, problem: Problem, card: Card, threads: int, watcher: Watcher) -> None:
        host = prepare(problem, narrowest_bits=32)
        self.host = Host(host, threads, watcher)
        self.name, self._card, self._watcher, self._n = card.device, card, watcher, problem.n
        self.capacity = _capacity(card, limits.plan_table(problem.n, host.flow.itemsize))
        self.salvage: Array | None = None
        self._salvage_cost = math.inf
        self._product_type = products.product_type(host) if problem.n >= SMALLEST_PRODUCT else None
        self._budgets: dict[str, int] = {}
        self._loader = KernelLoader(kernels, watcher, runtime.cuda.gpus[card.index])
        with contextlib.ExitStack() as stack:
            stack.enter_context(cupy.cuda.Device(card.index))
            stack.enter_context(runtime.cuda.gpus[card.index])
            cupy.cuda.get_current_stream().synchronize()  # the caller's arrays may be in the making
            stack.enter_context(cupy.cuda.Stream.null)
            self.matrices = to_device(cupy, host)
            self._contexts = stack.pop_all()

    def spare_memory(self) -> float:
        free = cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes()
        return float(SPARE_SHARE * free)

    def to_host(self, array: DeviceArray) -> Array:
        on_host: Array = cupy.asnumpy(array)
        return on_host

    def costs(self, permutations: DeviceArray) -> DeviceArray:
        out = cupy.empty(len(permutations), cost_type(self.matrices))
        shape = (len(out), limits.block_threads(self._n), 4 * self._n)
        self._launch("costs", shape, self.matrices, permutations, out)
        return out

    def swap_deltas(self, permutations: DeviceArray) -> DeviceArray:
        out = cupy.zeros((len(permutations), self._n, self._n), cost_type(self.matrices))
        if self._product_type is None:
            if not self._price_tiles("swap_deltas", permutations, out):
                raise Halted
            return out
        for chunk in self._chunks(len(out), products.TEMPORARIES * 8 * self._n**2):
            rows = permutations[chunk]
            out[chunk] = products.swap_deltas_by_products(
                cupy, self.matrices, rows, self._product_type
            )
        return out

    def apply(self, operator: str, rows: int, arguments: tuple[Any, ...], work: float) -> None:
        shape = (math.ceil(rows / limits.ROW_THREADS), limits.ROW_THREADS, 0)
        self._launch(operator, shape, rows, arguments)

    def walk(self, kind: str, walkers: Walkers, settings: Any, swaps: float) -> bool:
        if self._watcher.should_halt(None):
            return False
        n = self._n
        plan = limits.plan_table(n, self.matrices.flow.itemsize, kind not in WALKS_WITHOUT_DELTAS)
        walkers.cost[...] = walkers.best_cost[...] = self.costs(walkers.current)
        chunks = self._chunks(
            len(walkers.cost), plan.table_bytes + SCRATCH_BYTES.get(kind, 0) * n * n
        )
        return all(self._walk_chunk(kind, walkers, chunk, settings, plan) for chunk in chunks)

    def close(self) -> None:
        with contextlib.suppress(*self.faults), self._contexts:
            cupy.cuda.Stream.null.synchronize()  # the caller may go on in another stream

    def _walk_chunk(
        self, kind: str, walkers: Walkers, chunk: slice, settings: Any, plan: limits.TablePlan
    ) -> bool:
        n, count, lane_type = self._n, chunk.stop - chunk.start, self.matrices.flow.dtype
        tables = kernels.Tables(
            chunk.start,
            cupy.empty((count, plan.lanes), lane_type),
            cupy.empty((count, 1 if plan.shared_bytes else limits.PERMUTATION_ROWS * n), np.int32),
            plan.pairs,
            plan.shared_bytes > 0,
            lane_type.type(math.inf if lane_type.kind == "f" else np.iinfo(lane_type).max),
        )
        starts = walkers.current[chunk]
        if plan.pairs and not self._price_tiles("fill_tables", starts, tables.lanes):
            return False
        if kind == "walk_tabu":
            settings = (settings, cupy.zeros((0 if len(settings.until) else count, n, n), np.int32))
        elif kind == "wander":
            settings = (settings, 0)  # a card gathers, and keeps no memo
        elif kind == "construct":
            costs = cupy.empty((count, n + 1, n), cost_type(self.matrices))
            settings = (settings, Workbench(costs, cupy.empty((count, n), np.int32)))
        while True:
            budget = self._budgets.setdefault(kind, 1 + FIRST_LAUNCH_PAIRS // (n * n + 4000))
            shape = (count, plan.threads, plan.shared_bytes)
            began = self._launch(kind, shape, self.matrices, tables, walkers, settings, budget)
            if walkers.notes[chunk, DONE].min().item():
                return True
            pace = LAUNCH_SECONDS / max(time.perf_counter() - began, 1e-4)
            self._budgets[kind] = math.ceil(budget * min(pace, 4))
            if self._watcher.should_halt(self._keep_best(walkers)):
                return False

    def _keep_best(self, walkers: Walkers) -> float:
        lowest: float = walkers.best_cost.min().item()
        if lowest < self._salvage_cost:
            best = self.to_host(walkers.best[walkers.best_cost.argmin()])
            self.salvage, self._salvage_cost = best, lowest
        return lowest

    def _price_tiles(self, name: str, rows: DeviceArray, out: DeviceArray) -> bool:
        """Compute every delta from scratch, in launches that each stay short. False if halted."""
        blocks = len(rows) * limits.tile_count(self._n)
        step = max(1, TILE_STEPS_PER_LAUNCH * self._card.multiprocessors // self._n)
        for first in range(0, blocks, step):
            if first:
                cupy.cuda.Stream.null.synchronize()
                if self._watcher.should_halt(None):
                    return False
            shape = (min(step, blocks - first), limits.MAX_THREADS, 0)
            self._launch(name, shape, self.matrices, rows, first, out)
        return True

    def _chunks(self, rows: int, row_bytes: int) -> list[slice]:
        step = max(1, int(self.spare_memory() / row_bytes))
        return [slice(first, min(first + step, rows)) for first in range(0, rows, step)]

    def _launch(self, name: str, shape: tuple[int, int, int], *arguments: Any) -> float:
        """Launch (blocks, threads, shared bytes) without waiting, and return the time it began."""
        wrapped = runtime.device_arguments(arguments)
        launch, began = self._loader.get(name, wrapped), time.perf_counter()
        if shape[0]:
            launch(*shape, *wrapped)
        return began


def _capacity(card: Card, plan: limits.TablePlan) -> int:
    """Return how many walks the card runs at once."""
    if plan.shared_bytes:
        blocks = SHARED_BYTES_PER_MULTIPROCESSOR // (plan.shared_bytes + 1024)
        return card.multiprocessors * min(blocks, RESIDENT_THREADS // plan.threads)
    return max(16, min(card.multiprocessors, GLOBAL_TABLE_BYTES // plan.table_bytes))
