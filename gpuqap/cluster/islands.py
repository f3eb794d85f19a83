"""One evolve search whose islands live on a cluster's workers.

A step of the run loop is an epoch. Each island advances on some worker and comes back with its
population, so a lost worker costs one epoch of one island, and checkpoints work as ever. Between
epochs each island takes in the best member of its neighbour on a ring.
"""

import contextlib
import dataclasses
import functools
import math
import threading
from collections.abc import Callable
from concurrent.futures import wait
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpuqap.arrays import Array
from gpuqap.backends.devices import open_backend
from gpuqap.backends.protocol import Halted
from gpuqap.batch import branch
from gpuqap.cluster.connection import Cluster, ClusterError, connect
from gpuqap.errors import DeviceError, InputError
from gpuqap.methods.evolve import Evolve
from gpuqap.modeling.reduction import Reduction
from gpuqap.monitor import REPORT_SECONDS, Monitor
from gpuqap.packing import pack, unpack
from gpuqap.records import Records
from gpuqap.runner import Step
from gpuqap.search import AssignmentSearch
from gpuqap.stopping.limits import Limits

UNTIMED_ISLANDS = 4
EPOCHS = 8  # of a timed run, unless that would make them longer than the next line allows
LONGEST_EPOCH_SECONDS = 10.0
UNTIMED_GENERATIONS = 40  # in an epoch, if there is no migration to set its length
LATENESS_SECONDS = 1.0  # how long the last epoch's answers may take to arrive


class Epoch(NamedTuple):
    number: int
    spent: float
    generations: float
    """How many to make, or infinity if `seconds` decides."""
    seconds: float
    iteration_limit: int | None
    seconds_left: float | None
    target: float | None


class Island(NamedTuple):
    method: Evolve
    seed: int
    device: str
    start: Array | None
    best: Array
    arrays: dict[str, Array]
    """Its state, which is empty before the first epoch."""


class Harvest(NamedTuple):
    arrays: dict[str, Array]
    best: Array
    generations: int
    moves: int
    compile_seconds: float


def join_cluster(
    stack: contextlib.ExitStack,
    address: str,
    method: Any,
    reduction: Reduction,
    device: str,
    monitor: Monitor,
) -> tuple[Evolve, Callable[..., "IslandSearch"]]:
    """Wait for a first worker. Return the method with its islands settled, and its search."""
    if not isinstance(method, Evolve):
        raise InputError("only evolve spreads over a scheduler's workers: use that, or a sweep")

    def wait_for_workers() -> Cluster:
        cluster = stack.enter_context(connect(address))
        while not cluster.slots() and not monitor.interrupt.wait(REPORT_SECONDS):
            pass
        return cluster

    cluster = monitor.off_the_clock(wait_for_workers, slow=False)
    islands = max(1, cluster.slots()) if monitor.limits.is_timed else UNTIMED_ISLANDS
    search = functools.partial(
        IslandSearch, cluster=cluster, monitor=monitor, reduction=reduction, device=device
    )
    return method.filled(islands=islands), search


@dataclass(kw_only=True)
class IslandSearch(AssignmentSearch):
    method: Evolve = dataclasses.field(kw_only=False)
    cluster: Cluster
    monitor: Monitor
    reduction: Reduction
    device: str

    def step(self, number: int, spent: float, iterations_left: float) -> Step:
        try:
            return self._advance_all(number, spent, iterations_left)
        except ClusterError as error:  # the run loop then gives the best so far
            raise DeviceError(str(error).rstrip(".")) from error

    def _advance_all(self, number: int, spent: float, iterations_left: float) -> Step:
        epoch, problem = self._epoch(number, spent, iterations_left), self.reduction.problem
        shared = self.cluster.share(problem.fingerprint, lambda: pack(problem))
        islands = map(self._island, range(self.method.islands))
        harvests = self._gather([self.cluster.submit(advance, shared, i, epoch) for i in islands])
        self._state = {
            f"{index}.{name}": array
            for index, harvest in enumerate(harvests)
            for name, array in harvest.arrays.items()
        }
        return Step(max(harvest.generations for harvest in harvests), self.records.end_step())

    def _epoch(self, number: int, spent: float, iterations_left: float) -> Epoch:
        limits = self.monitor.limits
        left = None if limits.time is None else max(limits.time - self.monitor.seconds, 1e-3)
        generations: float = min(self.method.migration or UNTIMED_GENERATIONS, iterations_left)
        seconds = math.inf
        if limits.is_timed and limits.time and left:
            rounds = math.ceil(self.method.islands / max(1, self.cluster.slots()))
            seconds = min(limits.time / EPOCHS, LONGEST_EPOCH_SECONDS, left) / rounds
            generations = iterations_left
        return Epoch(number, spent, generations, seconds, limits.iterations, left, limits.target)

    def _island(self, index: int) -> Island:
        own, neighbour = (self._state_of(i % self.method.islands) for i in (index, index + 1))
        if own and neighbour and self.method.migration:
            own = self.method.take_migrant(own, neighbour)
        alone = dataclasses.replace(self.method, islands=1)
        seed, start = branch(self.seed, index), None if index else self.start
        return Island(alone, seed, self.device, start, self.records.best.permutation, own)

    def _state_of(self, index: int) -> dict[str, Array]:
        prefix = f"{index}."
        return {
            name.removeprefix(prefix): np.asarray(value)
            for name, value in self._state.items()
            if name.startswith(prefix)
        }

    def _gather(self, tasks: list[Any]) -> list[Harvest]:
        """Wait for every island. If the run ends first, keep what has come, and halt."""
        monitor, began = self.monitor, self.monitor.seconds
        while late := wait(tasks, REPORT_SECONDS).not_done:
            monitor.report()
            self.cluster.slots()  # raises if the scheduler is gone
            # The first epoch is awaited in any case, since its workers may be compiling.
            overdue = self._state and monitor.limits.out_of_time(monitor.seconds - LATENESS_SECONDS)
            if overdue or monitor.interrupt.is_set():
                break
        harvests: list[Harvest] = [task.result() for task in tasks if task not in late]
        compiling = max((harvest.compile_seconds for harvest in harvests), default=0.0)
        monitor.refund(min(compiling, monitor.seconds - began))
        for harvest in harvests:
            self.moves += harvest.moves
            self.records.offer_one(harvest.best)
        if late:
            raise Halted
        return harvests


def advance(packed_problem: bytes, island: Island, epoch: Epoch) -> Harvest:
    """Take one island through one epoch, on one thread of a worker."""
    reduction, limits = Reduction(unpack(packed_problem)), Limits(epoch.seconds_left)
    monitor = Monitor(limits, threading.Event(), None, None, reduction.user_cost)
    with contextlib.closing(open_backend(reduction.plain, island.device, 1, monitor)) as backend:
        records = Records(reduction, island.best, backend.matrices.tolerance, None, monitor.record)
        monitor.record(records.best.cost)
        search = AssignmentSearch(
            island.method,
            backend,
            records,
            island.seed,
            island.start,
            None,
            None,
            epoch.iteration_limit,
        )
        search.load_state(island.arrays)
        steps, generations = 0, 0
        with contextlib.suppress(Halted):
            while generations < epoch.generations and (
                not steps or monitor.seconds < epoch.seconds
            ):
                spent = epoch.spent + generations / (epoch.iteration_limit or math.inf)
                if epoch.seconds_left and epoch.seconds < math.inf:
                    spent += (1 - spent) * min(1.0, monitor.seconds / epoch.seconds_left)
                number = (epoch.number << 32) + steps + 1 if steps or island.arrays else 0
                left = epoch.generations - generations
                generations += search.step(number, spent, left).iterations
                steps += 1
                if epoch.target is not None and search.cost <= epoch.target:
                    break
        arrays, best = search.state_on_host(), records.best.permutation
    return Harvest(arrays, best, generations, search.moves, monitor.refunded)
