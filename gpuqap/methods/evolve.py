"""Our strongest search: a (mu + lambda) strategy whose children take tabu walks."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from gpuqap.batch import MAX_TURNS, Scored
from gpuqap.methods import cooling, faq
from gpuqap.methods.base import Budget, BuiltIn, State, population_bytes, tenure_in_moves
from gpuqap.methods.parameters import Rule, count, real, several
from gpuqap.methods.tuning import FAQ_STEPS, evolve_defaults
from gpuqap.toolkit import Toolkit
from gpuqap.traits import Traits

CLOSEST = 2  # two different permutations differ in at least this many items
SCOUTING_TENURE = (0.4, 1.0)  # keeps a walk moving, which finds a narrow, deep valley sooner
OPERATORS = ("cross", "block-cross", "block-swap", "kick", "regrow")
"""In the order of the ways in `gpuqap_kernels.common.breeding`."""

_PLAIN_DEFAULTS = {
    "mu": 32,
    "operators": ("cross",),
    "walk": 3.5,
    "scouting": 0,
    "spacing": 0.9,
    "faq_starts": 0,
    "faq_steps": FAQ_STEPS,
    "relax": 0,
    "annealing": 0,
    "hot": 0.2,
    "cold": 0.005,
    "rounds": 100,
}


@dataclass(frozen=True, kw_only=True)
class Evolve(BuiltIn):
    """Cross parents, improve each child by tabu search, and keep the best that lie far apart."""

    name: ClassVar[str] = "evolve"
    iteration: ClassVar[str] = "generations"

    mu: int = count(None, "parents in each population", high=4096)
    lambda_: int = count(None, "children of each population in a generation", high=4096)
    islands: int = count(None, "populations side by side; auto fills the device under --time")
    migration: int = count(40, "generations between migrations; 0 for none", low=0)
    operators: tuple[str, ...] = several(None, Rule("ways to make a child", str, choices=OPERATORS))
    walk: float = real(None, "tabu moves for each child, times n", high=10_000)
    tenure_min: float = real(None, "shortest tabu tenure, times n", high=9)
    tenure_max: float = real(None, "longest tabu tenure, times n", high=9)
    scouting: float = real(None, "share of the budget, at first, in which the tenure is long")
    spacing: float = real(None, "share of items in which survivors must differ at first")
    faq_starts: int = count(None, "founders of each population that come from faq", low=0)
    faq_steps: int = count(None, "most Frank-Wolfe steps, for a founder or a child")
    relax: float = real(None, "how far a child's Frank-Wolfe run leans to it; 0 for none", high=100)
    annealing: float = real(None, "share of the budget for which the founders anneal")
    hot: float = real(None, "share of annealing's tries that go uphill at first", low=1e-6)
    cold: float = real(None, "and at the end", low=1e-6)
    rounds: int = count(None, "tries of each item in a generation of annealing")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tenure_min is not None and self.tenure_max is not None:
            self.require_order("tenure_min", "tenure_max")

    def fit(self, traits: Traits, budget: Budget) -> Self:
        defaults = evolve_defaults(traits, budget, self.mu, self.islands)
        if self.lambda_ is not None:  # then `settle` fills the device with islands of that size
            del defaults["islands"]
        return self._with_tenure(defaults).filled(**defaults)

    def settle(self, n: int, capacity: int | None) -> Self:
        plain = self._with_tenure({}).filled(**_PLAIN_DEFAULTS)
        plain = plain.filled(lambda_=plain.mu)
        return plain.filled(islands=math.ceil((capacity or 1) / plain.lambda_))

    def load(self, n: int) -> tuple[int, float]:
        children = self.islands * self.lambda_
        return children, children * self.walk * n

    def memory(self, n: int) -> float:
        members = self.mu + self.lambda_
        return population_bytes(self.islands * members, n) + 4 * self.islands * members**2

    def start(self, batch: Toolkit) -> State:
        starts, temperature = batch.initial(self.islands * self.mu), 0.0
        if relaxed := min(self.faq_starts, self.mu):  # the last, since the first may be the start
            found = faq.relax(batch, self.islands * relaxed, self.faq_steps)
            by_island = starts.reshape(self.islands, -1, batch.n)
            by_island[:, self.mu - relaxed :] = found.reshape(self.islands, -1, batch.n)
        if self.annealing:
            founders = Scored(starts, batch.costs(starts))
            temperature = cooling.first_temperature(batch, starts[:1], self.hot)
        else:
            founders = self._improve(batch, starts)
        notes = {"generation": 0, "temperature": temperature, "has_annealed": False}
        return self._grouped(founders) | notes | {"merits": batch.first_merits(self._ways())}

    def step(self, batch: Toolkit, state: State) -> State:
        batch.take_iterations(1)
        if anneals := batch.spent_after_step() < self.annealing:
            changes = self._anneal(batch, state)
        elif state["has_annealed"]:
            changes = self._grouped(self._improve(batch, state["parents"].reshape(-1, batch.n)))
        else:
            changes = self._breed(batch, state)
        return state | changes | {"generation": state["generation"] + 1, "has_annealed": anneals}

    def _breed(self, batch: Toolkit, state: State) -> State:
        xp, parents = batch.xp, self._pair(batch, state["parents"], state["generation"] + 1)
        starts, ways = batch.breed(state["merits"], self._ways(), *parents)
        if self.relax:
            starts = faq.reheat(batch, starts, self.faq_steps, self.relax)
        children = self._grouped(self._improve(batch, starts))
        members, costs = (xp.concatenate((state[key], children[key]), axis=1) for key in children)
        apart = max(CLOSEST, round(self.spacing * batch.active * (1 - batch.spent)))
        kept = batch.select_apart(members, costs, self.mu, apart)
        survivors = xp.arange(self.islands)[:, None], kept
        merits = batch.credit(state["merits"], ways, kept, self.mu)
        return {"parents": members[survivors], "costs": costs[survivors], "merits": merits}

    def _anneal(self, batch: Toolkit, state: State) -> State:
        wanted = cooling.uphill_share(
            self.hot, self.cold, batch.spent_after_step() / self.annealing
        )
        walkers, temperature = state["parents"].reshape(-1, batch.n), state["temperature"]
        reached, temperature = cooling.cool(batch, walkers, temperature, wanted, self.rounds)
        return self._grouped(reached) | {"temperature": temperature}

    def take_migrant(self, state: State, neighbour: State) -> State:
        """Put the best of another lone island in the place of this one's worst, on the host."""
        parents, costs = state["parents"].copy(), state["costs"].copy()
        best, worst = neighbour["costs"][0].argmin(), costs[0].argmax()
        if self.mu > 1 or neighbour["costs"][0, best] < costs[0, worst]:
            parents[0, worst] = neighbour["parents"][0, best]
            costs[0, worst] = neighbour["costs"][0, best]
        return state | {"parents": parents, "costs": costs}

    def _pair(self, batch: Toolkit, parents: Any, generation: int) -> tuple[Any, Any]:
        """Draw two different parents for each child. Migration lends the next island's fathers."""
        children = self.islands * self.lambda_
        island = batch.xp.arange(children) // self.lambda_
        mother = batch.integers(children, self.mu)
        father = (mother + 1 + batch.integers(children, max(1, self.mu - 1))) % self.mu
        migrating = self.migration > 0 and generation % self.migration == 0
        fatherland = (island + 1) % self.islands if migrating else island
        return parents[island, mother], parents[fatherland, father]

    def _improve(self, batch: Toolkit, starts: Any) -> Scored:
        is_scouting = batch.spent < self.scouting
        shares = SCOUTING_TENURE if is_scouting else (self.tenure_min, self.tenure_max)
        tenure = tenure_in_moves(shares, batch.n)
        return batch.tabu(starts, min(math.ceil(self.walk * batch.n), MAX_TURNS), tenure)

    def _grouped(self, scored: Scored) -> State:
        members = scored.permutations.reshape(self.islands, -1, scored.permutations.shape[1])
        return {"parents": members, "costs": scored.costs.reshape(self.islands, -1)}

    def _ways(self) -> list[int]:
        return [OPERATORS.index(name) for name in self.operators]

    def _with_tenure(self, defaults: dict[str, Any]) -> Self:
        """Fill in the tenure, so that an end that was left open gives way to the other."""
        low, high = defaults.get("tenure_min", 0.1), defaults.get("tenure_max", 0.5)
        longest = high if self.tenure_max is None else self.tenure_max
        return self.filled(tenure_min=min(low, longest), tenure_max=max(high, self.tenure_min or 0))
