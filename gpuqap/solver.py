"""`solve`: from a problem and options to a result."""

import contextlib
import dataclasses
import logging
import math
import os
import secrets
import threading
from collections.abc import Callable, Mapping
from typing import Any

from gpuqap import runner
from gpuqap.arrays import Array, Cost, as_permutations
from gpuqap.backends.devices import check_threads, open_backend, pays_on_a_card
from gpuqap.backends.protocol import Backend
from gpuqap.bounds.combined import cheap_lower_bound
from gpuqap.errors import InputError
from gpuqap.formats.checkpoint import CheckpointFile
from gpuqap.instances import catalog
from gpuqap.machine import require_memory
from gpuqap.methods import Portfolio, registry
from gpuqap.methods.base import BuiltIn, Method
from gpuqap.monitor import Monitor
from gpuqap.options import check_number
from gpuqap.problem import Problem, check_problem
from gpuqap.result import Progress, Result, gap_percent
from gpuqap.search import AssignmentSearch
from gpuqap.stopping.bayes import BayesRule, BayesTracker
from gpuqap.stopping.limits import Limits
from gpuqap.version import __version__

BEST_KNOWN = "best-known"
TYPICAL_CARD_WALKS = 256

_log = logging.getLogger(__name__)


def solve(
    problem: Problem,
    method: Any = "auto",
    *,
    time: float | None = None,
    iterations: int | None = None,
    target: float | str | None = None,
    stall: int | None = None,
    bayes: str | None = None,
    seed: int | None = None,
    threads: int | None = None,
    device: str = "auto",
    parameters: Mapping[str, Any] | None = None,
    start: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Callable[[Progress], object] | None = None,
    interrupt: threading.Event | None = None,
) -> Result:
    """Search for the cheapest assignment until a limit is reached: 10 seconds if none is given.

    `method` is a name, an object from `gpuqap.methods`, or a method of your own. Ctrl-C, or
    setting `interrupt`, ends the run early with the best so far. docs/api.md has every argument.
    """
    check_problem(problem)
    entry = catalog.identify(problem)
    best_known = entry.best_known if entry else None
    rule = None if bayes is None else BayesRule.parse(bayes)
    limits = Limits(time, iterations, _target_cost(target, best_known), stall, rule)
    method = registry.resolve(method, parameters or {}, problem.n)
    limits = limits.or_default(method.full_run(problem.n) if isinstance(method, BuiltIn) else None)
    if rule:
        registry.require_multistart(method)
    threads, start = check_threads(threads), _check_start(start, problem)
    if seed is not None:
        check_number("seed", seed, int, low=0, high=2**64 - 1)

    file = None if checkpoint is None else CheckpointFile(checkpoint)
    saved = file.open(_identity(problem, method, start, rule), seed) if file else None
    seed = int(file.seed if file and saved else secrets.randbelow(2**31) if seed is None else seed)
    if file and saved and isinstance(method, BuiltIn):
        method = method.updated(file.parameters)  # as settled on the hardware where it began

    large = _suits_a_card(method, problem.n, limits, threads)
    monitor = Monitor(limits, interrupt or threading.Event(), progress, best_known)
    with (
        runner.interrupt_on_ctrl_c(monitor.interrupt),
        contextlib.closing(open_backend(problem, device, threads, monitor, large)) as backend,
    ):
        method = _settle(method, problem, backend, limits)
        bound = cheap_lower_bound(problem, best_known is None, monitor)
        tracker = BayesTracker(rule) if rule else None
        search = AssignmentSearch(
            problem, method, backend, seed, start, monitor.record, bound, tracker
        )
        if file:
            file.seed, file.parameters = seed, _parameters(method)
        if saved:
            _log.info("resuming %s after %s iterations", checkpoint, f"{saved.tally.iterations:,}")
            search.restore(saved.arrays, saved.tally.moves)
            monitor.resume(saved.tally, saved.seconds, saved.history)
        stopped_by = runner.run(search, monitor, file)
        seconds = monitor.seconds

    cost, permutation = search.best
    permutation.flags.writeable = False
    members = method.members if isinstance(method, Portfolio) else ()
    return Result(
        instance=problem.name,
        n=problem.n,
        method=_name(method),
        parameters=_parameters(method),
        device=backend.name,
        threads=threads,
        seed=seed,
        cost=cost,
        permutation=permutation,
        best_known=best_known,
        gap_percent=gap_percent(cost, best_known),
        lower_bound=bound,
        bound_gap_percent=gap_percent(cost, bound),
        optimal=search.verdict == "optimal",
        seconds=round(seconds, 6),
        iterations=monitor.tally.iterations,
        moves=search.moves,
        stopped_by=stopped_by,
        history=_ending_at(cost, monitor.history, seconds),
        bayes=tracker.report() if tracker else None,
        members={name: search.members.get(name) for name in members} if members else None,
        winner=min(search.members, key=search.members.__getitem__, default=None),
        version=__version__,
    )


def _target_cost(target: float | str | None, best_known: int | None) -> float | None:
    if not isinstance(target, str):
        return target
    if target != BEST_KNOWN:
        raise InputError(f"target must be a cost or {BEST_KNOWN!r}, not {target!r}")
    if best_known is None:
        raise InputError(
            f"target {BEST_KNOWN} needs an instance of the catalog, and these numbers match none. "
            "Give the target as a cost."
        )
    return best_known


def _check_start(start: Any, problem: Problem) -> Array | None:
    if start is None:
        return None
    rows = as_permutations(start, problem.n, "start")
    if len(rows) != 1:
        raise InputError(f"start must be one permutation, not {len(rows)}")
    first: Array = rows[0].copy()
    return first


def _suits_a_card(method: Method, n: int, limits: Limits, threads: int) -> bool:
    if not isinstance(method, BuiltIn):
        return False  # nothing tells how wide a user's batches are
    walks, swaps = method.settle(n, TYPICAL_CARD_WALKS if limits.is_timed else None).load(n)
    return pays_on_a_card(n, walks, swaps * (limits.iterations or math.inf), limits.time, threads)


def _settle(method: Method, problem: Problem, backend: Backend, limits: Limits) -> Method:
    if isinstance(method, BuiltIn):
        method = method.settle(problem.n, backend.capacity if limits.is_timed else None)
        what = f"{method.name} with these parameters, at n = {problem.n:,},"
        require_memory(method.memory(problem.n), what, "Use fewer walkers or a smaller population.")
    return method


def _name(method: Method) -> str:
    return str(getattr(method, "name", type(method).__name__))


def _parameters(method: Method) -> dict[str, Any]:
    if isinstance(method, BuiltIn):
        return method.values()
    return dataclasses.asdict(method) if dataclasses.is_dataclass(method) else {}


def _identity(
    problem: Problem, method: Method, start: Array | None, rule: BayesRule | None
) -> dict[str, Any]:
    """Return what a run must share with a checkpoint to go on from it. Limits may differ."""
    parameters = _parameters(method)
    defaults = type(method)().values() if isinstance(method, BuiltIn) else {}
    return {
        "problem": problem.fingerprint,
        "method": _name(method),
        "parameters": parameters,
        # Only these must match, so that a later release with other defaults can still resume.
        "chosen": [name for name in parameters if parameters[name] != defaults.get(name)],
        "start": None if start is None else start.tolist(),
        "bayes": rule and str(rule),
    }


def _ending_at(
    cost: Cost, history: list[tuple[float, Cost]], seconds: float
) -> list[tuple[float, Cost]]:
    """End the history on the final cost, which a walk's running sum of reals may miss by a hair."""
    found_at = next((when for when, seen in history if seen <= cost), seconds)
    return [*(point for point in history if point[1] > cost), (found_at, cost)]
