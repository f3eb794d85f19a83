"""The further batch operations that the built-in methods use. Not public: they may change."""

import math
from collections.abc import Sequence

import numpy as np

from gpuqap.arrays import Cost
from gpuqap.backends.prepare import cost_type
from gpuqap.backends.protocol import DeviceArray
from gpuqap.batch import Batch, Scored, chance
from gpuqap_kernels.common.tabu import TabuSettings
from gpuqap_kernels.common.vnd import KIND_BITS, VndSettings

LONG_AGO = -(1 << 30)
"""Bans are dated from the start of the next walk, and no earlier than this."""


class Toolkit(Batch):
    proved_optimal = False
    """Set by a method that knows the best permutation scored so far to be optimal."""

    def _rows(self, permutations: DeviceArray) -> DeviceArray:
        return self.xp.ascontiguousarray(permutations, np.int32)

    def continue_tabu(
        self,
        permutations: DeviceArray,
        bans: DeviceArray,
        turns: range,
        tenure: tuple[int, int],
        horizon: int,
    ) -> tuple[DeviceArray, DeviceArray]:
        """Take more `turns` of long tabu walks. Return where they stand, and their bans."""
        until, horizon = bans.copy(), min(horizon, -LONG_AGO - 1)
        settings = TabuSettings(self._next_key(), len(turns), *tenure, horizon, turns.start, until)
        walkers = self._walk("walk_tabu", permutations, settings, len(turns) + self.n)
        until -= len(turns)
        return walkers.current, self.xp.maximum(until, LONG_AGO, out=until)

    def vnd(self, permutations: DeviceArray, order: Sequence[int], rate: float = 1.0) -> Scored:
        """Descend through whole neighbourhoods, in each row with probability `rate`."""
        packed = sum(kind << (KIND_BITS * stage) for stage, kind in enumerate(order))
        settings = VndSettings(self._next_key(), chance(rate), packed, 0)
        swaps = 100 * self.n**2
        return self._best_of(self._walk("scan_neighborhoods", permutations, settings, swaps))

    def sampled_vnd(self, permutations: DeviceArray, tries: int, rate: float) -> Scored:
        """Try random neighbours until `tries` in a row bring no gain."""
        settings = VndSettings(self._next_key(), chance(rate), 0, tries)
        swaps = tries * (1 + self.n / 10)
        return self._best_of(self._walk("sample_neighborhoods", permutations, settings, swaps))

    def select_apart(
        self, populations: DeviceArray, costs: DeviceArray, keep: int, apart: int
    ) -> DeviceArray:
        """Return the indices of the best `keep` of each population that differ in `apart` items."""
        xp, (count, members, n) = self.xp, populations.shape
        distances = xp.empty((count, members, members), np.int32)
        arguments = (self._rows(populations), distances)
        self._backend.apply("measure_distances", count * members, arguments, members * n / 8)
        ranking = xp.ascontiguousarray(xp.argsort(costs, axis=1, kind="stable"), np.int64)
        nearest, chosen = xp.empty((count, members), np.int32), xp.empty((count, keep), np.int64)
        choice = (ranking, distances, apart, nearest, chosen)
        self._backend.apply("choose_apart", count, choice, members * keep)
        return chosen

    def arrangements(self, numbers: range, fixed: int) -> DeviceArray:
        """Return the ways with these numbers to place the first `fixed` items, as permutations."""
        out = self.xp.empty((len(numbers), self.n), np.int32)
        self._backend.apply("write_arrangement", len(out), (numbers.start, fixed, out), 5 * self.n)
        return out

    def rearrange(
        self, permutations: DeviceArray, free_items: DeviceArray, ceiling: Cost | None = None
    ) -> Scored:
        """Try every order of some items' sites, in the rows where one might cost below `ceiling`.

        `free_items` has one row of items for all permutations, or one for each.
        """
        matrices, rows = self._backend.matrices, self._rows(permutations).copy()
        costs, swaps = self._backend.costs(rows), self.xp.zeros(len(rows), np.int64)
        limit = (ceiling is not None and self._bounds_fit(), cost_type(matrices)(ceiling or 0))
        arguments = (matrices, self._rows(free_items), limit, rows, costs, swaps)
        free = free_items.shape[1]
        self._backend.apply(
            "rearrange", len(rows), arguments, free**2 * self.n + math.factorial(free)
        )
        self._moves += int(swaps.sum())
        return self._scored(rows, costs)

    def _bounds_fit(self) -> bool:
        """Tell if sums that reuse the largest entries, as a bound's may, stay within 64 bits."""
        flow, distance, linear = (float(abs(part).max()) for part in self._backend.matrices[:3])
        return (flow * distance * self.n + linear) * self.n < 2.0**58
