"""What the searches that restart from random permutations have in common."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

from gpuqap.batch import Scored
from gpuqap.methods.base import BuiltIn, State, population_bytes
from gpuqap.methods.parameters import count
from gpuqap.toolkit import Toolkit


@dataclass(frozen=True, kw_only=True)
class Restarts(BuiltIn):
    iteration: ClassVar[str] = "restarts"
    effort: ClassVar[int] = 1
    """The work of one restart, in descents. A step holds fewer of the costly ones."""

    batch_size: int = count(
        None, "restarts made at once; auto follows n and, under --time, the device"
    )

    def settle(self, n: int, capacity: int | None) -> Self:
        fitting = 4 * 10**8 // (self.effort * n**3)
        return self.filled(batch_size=max(min(fitting, 512), 16, 4 * (capacity or 1)))

    def load(self, n: int) -> tuple[int, float]:
        return self.batch_size, 2 * n * self.effort

    def memory(self, n: int) -> float:
        return population_bytes(self.batch_size, n)

    def start(self, batch: Toolkit) -> State:
        return {"restarts": 0}

    def step(self, batch: Toolkit, state: State) -> State:
        restarts = batch.take_iterations(self.batch_size)
        self.search(batch, batch.random(restarts) if state["restarts"] else batch.initial(restarts))
        return {"restarts": state["restarts"] + restarts}

    def search(self, batch: Toolkit, starts: Any) -> Scored:
        """Take each start to a local optimum."""
        raise NotImplementedError
