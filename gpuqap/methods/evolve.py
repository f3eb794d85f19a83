"""Our strongest search: a (mu + lambda) strategy whose children take tabu walks."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from gpuqap.batch import MAX_TURNS, Scored
from gpuqap.methods.base import BuiltIn, State, population_bytes, tenure_in_moves
from gpuqap.methods.faq import Faq, relax
from gpuqap.methods.parameters import count, real
from gpuqap.toolkit import Toolkit

CLOSEST = 2  # two different permutations differ in at least this many items


@dataclass(frozen=True, kw_only=True)
class Evolve(BuiltIn):
    """Cross parents, improve each child by tabu search, and keep the best that lie far apart."""

    name: ClassVar[str] = "evolve"
    iteration: ClassVar[str] = "generations"

    mu: int = count(32, "parents in each population", low=2, high=4096)
    lambda_: int = count(32, "children of each population in a generation", high=4096)
    islands: int = count(None, "populations side by side; auto fills the device under --time")
    migration: int = count(40, "generations between migrations; 0 for none", low=0)
    walk: float = real(3.5, "tabu moves for each child, times n", high=10_000)
    tenure_min: float = real(0.1, "shortest tabu tenure, times n", high=9)
    tenure_max: float = real(0.5, "longest tabu tenure, times n", high=9)
    spacing: float = real(0.9, "share of items in which survivors must differ at first")
    faq_starts: int = count(0, "founders that come from faq, and not at random", low=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_order("tenure_min", "tenure_max")

    def settle(self, n: int, capacity: int | None) -> Self:
        return self.filled(islands=math.ceil((capacity or 1) / self.lambda_))

    def load(self, n: int) -> tuple[int, float]:
        children = self.islands * self.lambda_
        return children, children * self.walk * n

    def memory(self, n: int) -> float:
        members = self.mu + self.lambda_
        return population_bytes(self.islands * members, n) + 4 * self.islands * members**2

    def start(self, batch: Toolkit) -> State:
        starts = batch.initial(self.islands * self.mu)
        if relaxed := min(self.faq_starts, len(starts) - 1):
            starts[1 : 1 + relaxed] = relax(batch, relaxed, Faq.steps)
        founders, costs = self._improve(batch, starts)
        return {"parents": founders, "costs": costs, "generation": 0}

    def step(self, batch: Toolkit, state: State) -> State:
        xp, parents, generation = batch.xp, state["parents"], state["generation"] + 1
        mothers, fathers = self._pair(batch, parents, generation)
        children, child_costs = self._improve(batch, batch.cross(mothers, fathers))
        members = xp.concatenate((parents, children), axis=1)
        costs = xp.concatenate((state["costs"], child_costs), axis=1)
        apart = max(CLOSEST, round(self.spacing * batch.n * (1 - batch.spent)))
        survivors = (
            xp.arange(self.islands)[:, None],
            batch.select_apart(members, costs, self.mu, apart),
        )
        return {"parents": members[survivors], "costs": costs[survivors], "generation": generation}

    def take_migrant(self, state: State, neighbour: State) -> State:
        """Put the best of another lone island in the place of this one's worst, on the host."""
        parents, costs = state["parents"].copy(), state["costs"].copy()
        best, worst = neighbour["costs"][0].argmin(), costs[0].argmax()
        parents[0, worst], costs[0, worst] = (
            neighbour["parents"][0, best],
            neighbour["costs"][0, best],
        )
        return state | {"parents": parents, "costs": costs}

    def _pair(self, batch: Toolkit, parents: Any, generation: int) -> tuple[Any, Any]:
        """Draw two different parents for each child. Migration lends the next island's fathers."""
        children = self.islands * self.lambda_
        island = batch.xp.arange(children) // self.lambda_
        mother = batch.integers(children, self.mu)
        father = (mother + 1 + batch.integers(children, self.mu - 1)) % self.mu
        migrating = self.migration > 0 and generation % self.migration == 0
        fatherland = (island + 1) % self.islands if migrating else island
        return parents[island, mother], parents[fatherland, father]

    def _improve(self, batch: Toolkit, starts: Any) -> Scored:
        """Walk from each start, and group the results by island."""
        tenure = tenure_in_moves((self.tenure_min, self.tenure_max), batch.n)
        best, costs = batch.tabu(starts, min(math.ceil(self.walk * batch.n), MAX_TURNS), tenure)
        return Scored(best.reshape(self.islands, -1, batch.n), costs.reshape(self.islands, -1))
