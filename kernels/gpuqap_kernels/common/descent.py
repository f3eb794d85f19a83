"""Steepest descent over swaps."""

from gpuqap_kernels.common import team
from gpuqap_kernels.common.jit import jitable
from gpuqap_kernels.common.layout import Table, Walkers


@jitable
def descend(table: Table, walkers: Walkers, walker: int, settings: int, budget: int) -> None:
    """Make the best swap while it gains, at most `budget` times. There are no settings."""
    cost, moves, done = walkers.cost[walker], 0, len(table.sites) < 2
    while not done and moves < budget:
        delta, r, s = team.best_swap(table)
        done = delta >= -table.matrices.tolerance
        if not done:
            team.apply_swap(table, r, s)
            cost += delta
            moves += 1
    team.copy(table, table.sites, walkers.best[walker])
    team.pause(table, walkers, walker, (cost, cost), moves, done)
