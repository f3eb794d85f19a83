"""A method at work on a problem: its state, and the best permutation that it has scored."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from gpuqap.arrays import Array, Cost
from gpuqap.backends.protocol import Backend
from gpuqap.batch import Batch
from gpuqap.errors import DeviceError, InputError
from gpuqap.methods.base import BuiltIn, Method, State
from gpuqap.problem import Problem
from gpuqap.runner import Step
from gpuqap.stopping.bayes import BayesTracker
from gpuqap.toolkit import Toolkit

ROUNDING = 1e-12  # a real cost this near to a lower bound, relatively, has reached it
_STATE = "state."


class Solution(NamedTuple):
    cost: Cost
    permutation: Array


class AssignmentSearch:
    def __init__(
        self,
        problem: Problem,
        method: Method,
        backend: Backend,
        seed: int,
        start: Array | None,
        on_improvement: Callable[[Cost], None],
        lower_bound: Cost | None,
        bayes: BayesTracker | None,
    ) -> None:
        self._problem, self._method, self._backend = problem, method, backend
        self._seed, self._start, self._on_improvement = seed, start, on_improvement
        self._state: State = {}
        self._lower_bound, self._bayes = lower_bound, bayes
        self._exhausted = problem.n == 1
        self.members: dict[str, Cost] = {}
        """The best cost of each member of a portfolio, in the order in which they were found."""
        self.moves = 0
        first = np.random.default_rng(seed).permutation(problem.n) if start is None else start
        self._best = self._best_before_step = self._solution(first)
        self._spare = self._best  # the best of a step that an earlier run did not finish

    @property
    def best(self) -> Solution:
        return self._spare if self._spare.cost < self._best.cost else self._best

    @property
    def cost(self) -> Cost:
        return self.best.cost

    @property
    def verdict(self) -> str | None:
        bound, slack = (
            self._lower_bound,
            0 if self._problem.is_integer else ROUNDING * abs(self.cost),
        )
        if self._exhausted or (bound is not None and self.cost - bound <= slack):
            return "optimal"
        return "bayes" if self._bayes and self._bayes.is_done else None

    def step(self, number: int, spent: float, iterations_left: float) -> Step:
        kind = Toolkit if isinstance(self._method, BuiltIn) else Batch
        keys = (self._seed, number)
        batch = kind(self._backend, self._offer, keys, self._start, spent, iterations_left)
        try:
            with self._salvaging():
                method = self._method
                state = method.step(batch, self._state) if number else method.start(batch)
                if self._bayes and isinstance(batch, Toolkit):
                    self._count_searches(batch, self._bayes)
        finally:
            self.moves += batch._effort.moves
        if not isinstance(state, dict):
            raise InputError(f"a method's start and step must return a dict, not {state!r:.60}")
        improved = self._best is not self._best_before_step
        self._state, self._best_before_step = state, self._best
        self._exhausted = isinstance(batch, Toolkit) and batch.proved_optimal
        return Step(min(number, 1) if batch._iterations is None else batch._iterations, improved)

    def snapshot(self) -> dict[str, Any]:
        arrays = {
            "best": self._best_before_step.permutation,
            "spare": self.best.permutation,
            "exhausted": np.array(self._exhausted),
            "member_names": np.array(list(self.members), str),
            "member_costs": np.array(list(self.members.values())),
            **(self._bayes.snapshot() if self._bayes else {}),
        }
        with self._salvaging():
            for name, value in self._state.items():
                on_device = isinstance(value, self._backend.xp.ndarray)
                arrays[_STATE + name] = (
                    self._backend.to_host(value) if on_device else np.array(value)
                )
        return arrays

    def restore(self, arrays: dict[str, Array], moves: int) -> None:
        """Go on from a snapshot. A step that was cut short is taken again, from its beginning."""
        self._best = self._best_before_step = self._solution(arrays["best"])
        self._spare = self._solution(arrays["spare"])
        self._exhausted, self.moves = bool(arrays["exhausted"]), moves
        self.members = dict(
            zip(arrays["member_names"].tolist(), arrays["member_costs"].tolist(), strict=True)
        )
        if self._bayes:
            self._bayes.restore(arrays)
        self._state = {
            name.removeprefix(_STATE): self._backend.xp.asarray(array)
            if array.ndim
            else array.item()
            for name, array in arrays.items()
            if name.startswith(_STATE)
        }

    def _count_searches(self, batch: Toolkit, bayes: BayesTracker) -> None:
        """Show the rule each search in turn, and disown those that come after it says to stop."""
        if batch.searches is None:
            return
        optima, (results, costs) = batch.searches
        counted = bayes.observe(row.tobytes() for row in batch.to_host(optima))
        if counted < len(optima):
            self._best = self._spare = self._best_before_step
            batch.take_iterations(counted)
            batch._scored(results[:counted], costs[:counted])

    @contextlib.contextmanager
    def _salvaging(self) -> Iterator[None]:
        """Turn a fault of the device into a DeviceError, after taking what it had found."""
        try:
            yield
        except self._backend.faults as fault:
            if (salvage := self._backend.salvage) is not None:
                self._spare = min(self._spare, self._solution(salvage), key=lambda s: s.cost)
            raise DeviceError(f"{self._backend.name} failed in mid-run: {fault}") from fault

    def _solution(self, permutation: Array) -> Solution:
        return Solution(self._problem.cost(permutation), np.array(permutation, np.int64))

    def _offer(self, cost: Cost, fetch: Callable[[], Array], member: str | None = None) -> None:
        """Keep a permutation that a device says is a new best, if the host agrees."""
        tolerance = self._backend.matrices.tolerance
        if member is not None and cost < self.members.get(member, math.inf) - tolerance:
            self.members.pop(member, None)
            self.members[member] = self._problem.cost(fetch())
        if cost < self._best.cost - tolerance:
            solution = self._solution(fetch())
            if solution.cost < self._best.cost:
                self._best = solution
                self._on_improvement(solution.cost)
