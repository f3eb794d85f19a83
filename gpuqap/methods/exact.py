"""Enumeration, which proves the optimum of tiny problems."""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

from gpuqap.errors import InputError
from gpuqap.methods.base import BuiltIn, State
from gpuqap.toolkit import Toolkit

MAX_SIZE = 12
FREE_ITEMS = 6
BLOCKS_PER_STEP = 1 << 15


@dataclass(frozen=True, kw_only=True)
class Exact(BuiltIn):
    """Go through all permutations in Steinhaus-Johnson-Trotter order, up to n = 12.

    A block fixes all but the last few items. It is skipped when a bound shows that it holds
    nothing better than the best so far, which a short tabu search makes good from the outset.
    """

    name: ClassVar[str] = "exact"
    iteration: ClassVar[str] = f"rounds of {BLOCKS_PER_STEP:,} blocks"

    def settle(self, n: int, capacity: int | None) -> Self:
        if n > MAX_SIZE:
            raise InputError(
                f"exact enumerates all n! permutations, so it takes n up to {MAX_SIZE}, "
                f"and this problem has n = {n}. Use evolve."
            )
        return self

    def start(self, batch: Toolkit) -> State:
        starts = batch.initial(8)
        costs = batch.tabu(starts, 20 * batch.n).costs if batch.n > 9 else batch.costs(starts)
        return {"block": 0, "ceiling": costs.min().item()}

    def step(self, batch: Toolkit, state: State) -> State:
        fixed = max(0, batch.n - FREE_ITEMS)
        total = math.perm(batch.n, fixed)
        blocks = range(state["block"], min(state["block"] + BLOCKS_PER_STEP, total))
        free_items = batch.xp.arange(fixed, batch.n)[None]
        best = batch.rearrange(batch.arrangements(blocks, fixed), free_items, state["ceiling"])
        batch.proved_optimal = blocks.stop == total
        return {"block": blocks.stop, "ceiling": min(state["ceiling"], best.costs.min().item())}
