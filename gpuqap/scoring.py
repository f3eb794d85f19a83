"""Scoring whole batches of permutations."""

import contextlib
import logging
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from gpuqap.arrays import as_numbers, as_permutations
from gpuqap.backends.devices import check_threads, open_backend
from gpuqap.backends.protocol import Backend, Watcher
from gpuqap.monitor import COMPILING
from gpuqap.problem import Problem, check_problem

T = TypeVar("T")
_log = logging.getLogger(__name__)


def costs(
    problem: Problem, permutations: Any, *, threads: int | None = None, device: str = "auto"
) -> Any:
    """Return the cost of each permutation: (m, n) gives (m,), and a single one gives a scalar."""
    with open_scorer(problem, threads, device) as scorer:
        return scorer.costs(permutations)


def swap_deltas(
    problem: Problem, permutations: Any, *, threads: int | None = None, device: str = "auto"
) -> Any:
    """Return the change in cost from exchanging two items' sites: (m, n) gives (m, n, n)."""
    with open_scorer(problem, threads, device) as scorer:
        return scorer.swap_deltas(permutations)


class Scorer:
    """A problem that stays loaded on a device, to score one batch after another."""

    def __init__(self, problem: Problem, backend: Backend) -> None:
        self._problem, self.backend = problem, backend

    def costs(self, permutations: Any) -> Any:
        return self._score(self.backend.costs, permutations)

    def swap_deltas(self, permutations: Any) -> Any:
        return self._score(self.backend.swap_deltas, permutations)

    def _score(self, kernel: Callable[[Any], Any], permutations: Any) -> Any:
        given = as_numbers(permutations, "permutations")
        rows = self.backend.xp.asarray(as_permutations(given, self._problem.n))
        scores = self.backend.to_host(kernel(rows)).astype(self._problem.flow.dtype, copy=False)
        return scores[0] if given.ndim == 1 else scores


class _Announcer(Watcher):
    def off_the_clock(self, job: Callable[[], T], slow: bool) -> T:
        if slow:
            _log.info(COMPILING)
        return job()


@contextlib.contextmanager
def open_scorer(problem: Problem, threads: int | None, device: str) -> Iterator[Scorer]:
    check_problem(problem)
    backend = open_backend(problem, device, check_threads(threads), _Announcer())
    with contextlib.closing(backend):
        yield Scorer(problem, backend)
