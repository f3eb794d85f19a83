"""The fast ant system (Taillard, 1998)."""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from gpuqap.methods.base import BuiltIn, State, population_bytes
from gpuqap.methods.parameters import count
from gpuqap.toolkit import Toolkit


@dataclass(frozen=True, kw_only=True)
class Fant(BuiltIn):
    """Draw assignments from a memory that favours the best one, and forget when it takes over."""

    name: ClassVar[str] = "fant"
    iteration: ClassVar[str] = "ants"

    reinforcement: int = count(6, "R: what each ant adds along the best assignment", high=10**6)
    ants: int = count(None, "ants that share one memory at once; 1 is the original")

    def settle(self, n: int, capacity: int | None) -> Self:
        return self.filled(ants=max(min(64, 10**8 // n**3), 2 * capacity if capacity else 8))

    def load(self, n: int) -> tuple[int, float]:
        return self.ants, 4 * n

    def memory(self, n: int) -> float:
        return population_bytes(self.ants, n) + 24 * n * n

    def start(self, batch: Toolkit) -> State:
        memory = batch.xp.full((batch.n, batch.n), 1, np.int64)
        return {"memory": memory, "trail": 1, "cost": math.inf}

    def step(self, batch: Toolkit, state: State) -> State:
        """Send out ants together, then let them change the memory as if one after another."""
        memory, trail, best, cost = (
            state["memory"],
            state["trail"],
            state.get("best"),
            state["cost"],
        )
        starts = batch.send_ants(batch.take_iterations(self.ants), memory)
        ants, costs = batch.descend_first(batch.lead_with_start(starts) if best is None else starts)
        costs, since_reset = batch.to_host(costs), 0
        if best is None or costs.min() < cost - batch.tolerance:  # a new best wipes the memory
            leader = int(costs.argmin())
            best, cost, trail, since_reset = ants[leader], costs[leader].item(), 1, leader + 1
        repeats = np.flatnonzero(batch.to_host((ants == best).all(axis=1))[since_reset:])
        if len(repeats):  # so does stagnation, after which the best weighs less
            trail, since_reset = trail + len(repeats), since_reset + int(repeats[-1]) + 1
        if since_reset:
            memory = batch.xp.full((batch.n, batch.n), trail, np.int64)
        memory = batch.lay_trails(memory, ants[since_reset:], best, trail, self.reinforcement)
        return {"memory": memory, "trail": trail, "best": best, "cost": cost}
