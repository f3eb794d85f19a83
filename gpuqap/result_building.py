"""A finished search of the plain problem, put back into the user's indices, names and sign."""

from typing import Any

from gpuqap.arrays import Array, Cost
from gpuqap.methods import Portfolio
from gpuqap.methods.registry import name_of, parameters_of
from gpuqap.modeling.answers import named
from gpuqap.modeling.reduction import Reduction
from gpuqap.modeling.tours import Tour
from gpuqap.monitor import Monitor
from gpuqap.result import Result, gap_percent
from gpuqap.search import AssignmentSearch
from gpuqap.version import __version__


def build_result(
    reduction: Reduction,
    search: AssignmentSearch,
    monitor: Monitor,
    stopped_by: str,
    start: Array | None,
) -> Result:
    problem, records, seconds = reduction.problem, search.records, round(monitor.seconds, 6)

    def described(permutation: Array) -> dict[str, Any]:
        permutation.flags.writeable = False
        cost, assignment = problem.cost(permutation), named(problem, permutation)
        return {"cost": cost, "permutation": permutation, "assignment": assignment}

    def in_user_terms(cost: Cost | None) -> Cost | None:
        return None if cost is None else reduction.user_cost(cost)

    best = described(reduction.expand(records.best.permutation))
    others = records.shortlist.finish(records.best.permutation) if records.shortlist else None
    bound = in_user_terms(search.lower_bound)
    bound_gap = gap_percent(best["cost"], bound)
    start_cost = None if start is None else problem.cost(start)
    members = search.method.members if isinstance(search.method, Portfolio) else ()
    # A walk's running sum of reals may miss the final cost by a hair, so the history is cut to it.
    found_at = next((when for when, seen in monitor.history if seen <= search.cost), seconds)
    earlier = [
        (when, reduction.user_cost(seen)) for when, seen in monitor.history if seen > search.cost
    ]
    return Result(
        instance=problem.name,
        n=problem.n,
        method=name_of(search.method),
        parameters=parameters_of(search.method),
        device=search.backend.name,
        threads=search.backend.host.threads,
        seed=search.seed,
        maximize=problem.maximize,
        **best,
        best_known=monitor.best_known,
        gap_percent=gap_percent(best["cost"], monitor.best_known),
        lower_bound=None if problem.maximize else bound,
        upper_bound=bound if problem.maximize else None,
        bound_gap_percent=bound_gap and abs(bound_gap),
        optimal=search.verdict == "optimal",
        seconds=seconds,
        iterations=monitor.tally.iterations,
        moves=search.moves,
        stopped_by=stopped_by,
        history=[*earlier, (found_at, best["cost"])],
        start_cost=start_cost,
        saving=None if start_cost is None else reduction.sign * (start_cost - best["cost"]),
        alternatives=[described(permutation) for permutation in others or ()] or None,
        tour=problem.cities(best["permutation"]) if isinstance(problem, Tour) else None,
        bayes=search.bayes.report() if search.bayes else None,
        members={name: in_user_terms(records.members.get(name)) for name in members} or None,
        winner=min(records.members, key=records.members.__getitem__, default=None),
        version=__version__,
    )
