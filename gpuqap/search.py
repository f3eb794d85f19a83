"""A method at work on a problem: its state, and the best permutation that it has scored."""

import contextlib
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
from gpuqap.toolkit import Toolkit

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
    ) -> None:
        self._problem, self._method, self._backend = problem, method, backend
        self._seed, self._start, self._on_improvement = seed, start, on_improvement
        self._state: State = {}
        self.optimal = problem.n == 1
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

    def step(self, number: int, spent: float, iterations_left: float) -> Step:
        kind = Toolkit if isinstance(self._method, BuiltIn) else Batch
        keys = (self._seed, number)
        batch = kind(self._backend, self._offer, keys, self._start, spent, iterations_left)
        try:
            with self._salvaging():
                method = self._method
                state = method.step(batch, self._state) if number else method.start(batch)
        finally:
            self.moves += batch._moves
        if not isinstance(state, dict):
            raise InputError(f"a method's start and step must return a dict, not {state!r:.60}")
        improved = self._best is not self._best_before_step
        self._state, self._best_before_step = state, self._best
        self.optimal = isinstance(batch, Toolkit) and batch.proved_optimal
        return Step(batch._iterations or min(number, 1), improved)

    def snapshot(self) -> dict[str, Any]:
        arrays = {
            "best": self._best_before_step.permutation,
            "spare": self.best.permutation,
            "optimal": np.array(self.optimal),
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
        self.optimal, self.moves = bool(arrays["optimal"]), moves
        self._state = {
            name.removeprefix(_STATE): self._backend.xp.asarray(array)
            if array.ndim
            else array.item()
            for name, array in arrays.items()
            if name.startswith(_STATE)
        }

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

    def _offer(self, cost: Cost, fetch: Callable[[], Array]) -> None:
        """Keep a permutation that a device says is a new best, if the host agrees."""
        if cost < self._best.cost - self._backend.matrices.tolerance:
            solution = self._solution(fetch())
            if solution.cost < self._best.cost:
                self._best = solution
                self._on_improvement(solution.cost)
