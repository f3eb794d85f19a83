"""The defaults of evolve, from a problem's traits and the size of the budget.

The constants come from sweeps over the tuning half of `benchmarks/suite.py`. Times are nominal, for
a modest core. They only size the search, which paces itself by the share of the budget spent.
"""

import math
from typing import Any

from gpuqap.methods.base import Budget
from gpuqap.traits import Traits

OPEN_ENDED_SECONDS = 10.0  # planned for, when neither time nor iterations are limited
GENERATION_WALKS, LONGEST_GENERATION = 100, 0.25  # planned for, under a limit on iterations
MOST_LANES = 32  # cores for one population; more get more islands
UNTIMED_LANES = 2
LARGEST_FOR_BLOCKS = 600
MOST_GROWTH = 2e7  # steps to regrow one child, which cannot be halted
SMALLEST_LARGE = 128
# A large problem's budget, in walks of n swaps, from which on...
BREEDING_FROM = 1200  # it breeds at all, if it has a structure
ONLY_BREEDING_FROM = 8000  # its founders need not anneal
UNRELAXED_FROM = 1500  # it needs no Frank-Wolfe, if it has no structure
SET_UP_WALKS = 0.5  # what filling a child's table takes
SCOUTING = 0.3
ANNEALING_STEPS = 100
FAQ_STEPS = 30
MOST_MEMBERS = 4096

PLAIN_DEFAULTS = {
    "mu": 32,
    "operators": ("cross",),
    "walk": 3.5,
    "tenure_min": 0.1,
    "tenure_max": 0.5,
    "scouting": 0,
    "spacing": 0.9,
    "faq_starts": 0,
    "faq_steps": FAQ_STEPS,
    "faq_lean": 0,
    "annealing": 0,
    "uphill_first": 0.2,
    "uphill_last": 0.005,
    "tries": 100,
}
"""For what `evolve_defaults` leaves open, and for a portfolio, which measures no traits."""


def swap_seconds(n: int) -> float:
    return 0.5e-6 + 0.2e-9 * n * n


def evolve_defaults(
    traits: Traits, budget: Budget, mu: int | None, islands: int | None
) -> dict[str, Any]:
    """`mu` and `islands` are the user's, if set."""
    n, lanes, seconds = traits.n, UNTIMED_LANES, budget.seconds or OPEN_ENDED_SECONDS
    if budget.walks:
        islands = islands or math.ceil(budget.walks / MOST_LANES)
        lanes = max(1, budget.walks // islands)
    if budget.iterations:
        generation = min(GENERATION_WALKS * n * swap_seconds(n) / lanes, LONGEST_GENERATION)
        seconds = min(budget.iterations * generation, budget.seconds or math.inf)
    # How many walks of n swaps one population can afford.
    effort = seconds * lanes / (n * swap_seconds(n))
    is_large, generations = n >= SMALLEST_LARGE, budget.iterations or math.inf
    fewest_children = 0.0
    if not traits.is_structured and is_large and effort < UNRELAXED_FROM:
        cores = max(1, min(lanes, (budget.threads or lanes) // (islands or 1)))
        chosen = _relaxing(n, seconds, cores)
    elif not traits.is_structured:
        fewest_children = min(4 * lanes, 16)  # so that a faster core can take more of the walks
        chosen = _intensifying(effort, generations, fewest_children)
    elif is_large and effort < BREEDING_FROM:
        chosen = _annealing(traits, lanes, effort)
    elif is_large and effort < ONLY_BREEDING_FROM and not traits.is_dominated:
        chosen = _annealing(traits, lanes, effort) | _recombining(traits, effort / 5)
        chosen |= {"annealing": 0.5, "spacing": 0.9}
    else:
        chosen = _recombining(traits, effort)
        fewest_children = effort / generations / (chosen["walk"] + SET_UP_WALKS)  # to use the plan
    try_seconds = 50e-9 + (3e-9 if traits.is_sparse else 0.5e-9) * traits.try_work
    turns = math.ceil((mu or max(chosen["mu"], fewest_children)) / lanes)  # children for each core
    steps = budget.iterations or ANNEALING_STEPS
    rounds = int(_clip(seconds / steps / (turns * n * try_seconds), 1, 10**9 / n))
    children = min(turns * lanes, MOST_MEMBERS)
    chosen["mu"] = children if chosen.get("annealing") else min(chosen["mu"], MOST_MEMBERS)
    return {"lambda_": children, "tries": rounds, "islands": islands or 1} | chosen


def _recombining(traits: Traits, effort: float) -> dict[str, Any]:
    """Good layouts share parts: many parents, and many children with short walks."""
    walk = _clip((effort / 10_000) ** (1 / 3), 1, 4)
    operators = ["cross"]
    operators += ["block-cross", "block-swap"] * (traits.n <= LARGEST_FOR_BLOCKS)
    operators += ["regrow"] * (traits.is_sparse and traits.n**2 * traits.try_work <= MOST_GROWTH)
    return {
        "mu": round(_clip(0.3 * math.sqrt(effort / (walk + SET_UP_WALKS)), 4, 4 * traits.n + 4)),
        "walk": round(walk, 2),
        "operators": tuple(operators),
        "scouting": SCOUTING,
    }


def _intensifying(effort: float, generations: float, fewest_children: float) -> dict[str, Any]:
    """Good permutations have little in common: few parents, and long walks with a short tenure."""
    mu = round(_clip(0.03 * math.sqrt(effort), 4, 32))
    walks = min(120 * mu, generations * max(mu, fewest_children))
    walk = round(_clip(effort / walks, 3, 100), 2)
    tenure = {"tenure_min": 0.05, "tenure_max": 0.2, "scouting": SCOUTING}
    return {"mu": mu, "walk": walk, "spacing": 0.5} | tenure


def _relaxing(n: int, seconds: float, lanes: int) -> dict[str, Any]:
    """With no time for long walks, Frank-Wolfe gets further on matrix products."""
    steps = 0.7 * seconds / (n * n * (50e-9 + 0.08e-9 * n))
    founders = lanes if steps >= FAQ_STEPS else 1  # one alone has all cores for its products
    return {
        "mu": founders,
        "lambda_": lanes,
        "faq_starts": founders,
        "faq_steps": round(_clip(steps * math.sqrt(lanes / founders), 3, FAQ_STEPS)),
        "operators": ("kick",),
        "faq_lean": 2.5 * (steps >= 3 * FAQ_STEPS),
        "walk": 2,
        "tenure_min": 0.02,
        "tenure_max": 0.1,
        "spacing": 0,
    }


def _annealing(traits: Traits, lanes: int, effort: float) -> dict[str, Any]:
    """With no time for a population, each core anneals once, and polishes if a table pays."""
    return {
        "mu": lanes,
        "annealing": 0.95 if effort / lanes >= 30 else 1,
        "uphill_first": 0.3,
        "uphill_last": 0.003 if traits.is_sparse else 0.007,
        "operators": ("kick",),
        "walk": 2,
        "spacing": 0,
    }


def _clip(value: float, low: float, high: float) -> float:
    return max(low, min(value, high))
