"""ES-VND: the (mu + lambda) evolution strategy with variable neighbourhood descent."""

from dataclasses import dataclass
from typing import ClassVar

from gpuqap.methods.base import BuiltIn, State, population_bytes
from gpuqap.methods.parameters import choice, count, real
from gpuqap.methods.vnd import SWAPS_FIRST
from gpuqap.toolkit import Toolkit


@dataclass(frozen=True, kw_only=True)
class EsVnd(BuiltIn):
    """Mutate copies of the best, search around them with seven moves, and keep the best."""

    name: ClassVar[str] = "es-vnd"
    iteration: ClassVar[str] = "generations"

    mu: int = count(10, "parents")
    lambda_: int = count(30, "children in a generation")
    mutation_rate: float = real(0.4, "chance that a child is mutated")
    local_search_rate: float = real(0.7, "chance that a child is searched around")
    tries: int = count(10, "sampled neighbours in a row that may bring no gain")
    vnd: str = choice("sampled", "one random neighbour a try, or all", "sampled", "systematic")

    def load(self, n: int) -> tuple[int, float]:
        return self.lambda_, self.lambda_ * self.tries

    def memory(self, n: int) -> float:
        return population_bytes(self.mu + self.lambda_, n)

    def start(self, batch: Toolkit) -> State:
        population = batch.initial(self.lambda_)
        return {"population": population, "costs": batch.costs(population)}

    def step(self, batch: Toolkit, state: State) -> State:
        xp = batch.xp
        fittest = xp.argsort(state["costs"], kind="stable")[: self.mu]
        parents, parent_costs = state["population"][fittest], state["costs"][fittest]
        children = parents[xp.arange(self.lambda_) % len(parents)]
        children = batch.mutate(children, (1, max(1, batch.n // 2)), self.mutation_rate)
        if self.vnd == "sampled":
            children, costs = batch.sampled_vnd(children, self.tries, self.local_search_rate)
        else:
            children, costs = batch.vnd(children, SWAPS_FIRST, self.local_search_rate)
        return {  # children come first, so that they win ties and the search can cross a plateau
            "population": xp.concatenate((children, parents)),
            "costs": xp.concatenate((costs, parent_costs)),
        }
