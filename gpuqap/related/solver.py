"""`solve` for the five problems: from one of them and options to a result."""

import contextlib
import threading
from collections.abc import Callable, Mapping
from typing import Any

from gpuqap import runner
from gpuqap.arrays import Cost
from gpuqap.backends.crew import Crew
from gpuqap.backends.devices import check_threads
from gpuqap.errors import InputError
from gpuqap.formats.checkpoint import CheckpointFile, run_identity
from gpuqap.formats.files import PathLike
from gpuqap.monitor import Monitor
from gpuqap.options import check_number
from gpuqap.origin import Origin
from gpuqap.related.base import Problem
from gpuqap.related.multistart import VIOLATED, Multistart
from gpuqap.related.result import Result
from gpuqap.result import Progress
from gpuqap.stopping.bayes import BayesRule
from gpuqap.stopping.limits import BEST_KNOWN, Limits
from gpuqap.version import __version__


def solve(
    problem: Problem,
    *,
    time: float | None = None,
    iterations: int | None = None,
    target: Any = None,
    stall: int | None = None,
    bayes: str | None = None,
    seed: int | None = None,
    threads: int | None = None,
    device: str = "auto",
    parameters: Mapping[str, Any] | None = None,
    checkpoint: PathLike | CheckpointFile | None = None,
    progress: Callable[[Progress], object] | None = None,
    interrupt: threading.Event | None = None,
) -> Result:
    if device not in ("auto", "cpu"):
        raise InputError(f"{problem.kind} runs on the CPU alone, so device cannot be {device!r}")
    rule = None if bayes is None else BayesRule.parse(bayes)
    if target == BEST_KNOWN and problem.planted:
        target = problem.planted
    if target is not None:
        check_number("target", target, float)
        target = -target if problem.maximize else round(target * 10**problem.digits, 3)
    limits = Limits(time, iterations, target, stall, rule).or_default()
    usual = problem.parameters()
    chosen, threads = usual.updated(parameters or {}), check_threads(threads)
    identity = run_identity(problem.fingerprint, "grasp", chosen.values(), usual.values(), rule)
    origin = Origin.of(seed, checkpoint, identity)

    def shown(cost: Cost) -> Cost:
        return problem.user_cost(int(cost + VIOLATED // 2) % VIOLATED - VIOLATED // 2)

    monitor = Monitor(limits, interrupt or threading.Event(), progress, None, shown)
    with (
        runner.interrupt_on_ctrl_c(monitor.interrupt),
        contextlib.closing(Crew(problem.kernel(), threads, monitor)) as crew,
    ):
        search = Multistart(problem, chosen, origin.seed, crew, monitor)
        origin.begin(search, monitor, chosen.values())
        stopped_by = runner.run(search, monitor, origin.file)
    if stopped_by in ("time", "interrupt"):
        search.take_leftovers()
    seconds, verdict = round(monitor.seconds, 6), problem.check(search.best)
    feasible = [(when, shown(cost)) for when, cost in monitor.history if cost < VIOLATED // 2]
    bound, is_optimal = problem.user_cost(problem.bound()), search.verdict == "optimal"
    whole = (
        {problem.whole_means: bool(search.is_whole or is_optimal)} if problem.whole_means else {}
    )
    return Result(
        instance=problem.name,
        problem=problem.kind,
        n=problem.n,
        parameters=chosen.values(),
        threads=threads,
        seed=origin.seed,
        maximize=problem.maximize,
        cost=verdict.cost,
        feasible=verdict.feasible,
        solution=problem.named(search.best),
        details=verdict.details | whole,
        lower_bound=None if problem.maximize else bound,
        upper_bound=bound if problem.maximize else None,
        optimal=is_optimal and verdict.feasible,
        seconds=seconds,
        iterations=monitor.tally.iterations,
        moves=search.moves,
        stopped_by=stopped_by,
        history=[*feasible[:-1], (monitor.history[-1][0], verdict.cost)],
        bayes=search.bayes.report() if search.bayes else None,
        version=__version__,
    )
