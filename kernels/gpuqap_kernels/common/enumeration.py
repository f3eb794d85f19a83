"""Brute force in Steinhaus-Johnson-Trotter order, in which each step swaps two neighbours."""

import numpy as np

from gpuqap_kernels.common.jit import Array, Number, jitable
from gpuqap_kernels.common.layout import Matrices, linear_row

MAX_FREE_ITEMS = 8
# The rows of one search's integer scratch, each MAX_FREE_ITEMS long.
SITES, ORDER, PHASE, HEADING = range(4)
COUNTER_ROWS = 4
# Its scratch of costs holds three square matrices, the pull first, and one more row.
LEAST, FLOWS, DISTANCES = MAX_FREE_ITEMS, 2 * MAX_FREE_ITEMS, 3 * MAX_FREE_ITEMS
SUM_ROWS = DISTANCES + 1


@jitable
def next_exchange(phase: Array, heading: Array, count: int) -> int:
    """Return i such that swapping places i and i + 1 gives the next permutation, or -1 at the end.

    This is Algorithm P of Knuth's section 7.2.1.2. `phase` starts as zeros, `heading` as ones.
    """
    offset = 0
    for element in range(count - 1, 0, -1):
        old = phase[element]
        new = old + heading[element]
        if 0 <= new <= element:
            phase[element] = new
            return element - max(old, new) + offset
        offset += new > element
        heading[element] = -heading[element]
    return -1


@jitable
def write_arrangement(row: int, first: int, fixed: int, out: Array) -> None:
    """Write the (first + row)-th way to place the first `fixed` items. The rest are in order."""
    n, number = out.shape[1], first + row
    for item in range(n):
        out[row, item] = item
    for item in range(fixed):
        number, pick = divmod(number, n - item)
        site = out[row, item + pick]
        for place in range(item + pick, item, -1):
            out[row, place] = out[row, place - 1]
        out[row, item] = site


@jitable
def rearrange(
    row: int,
    matrices: Matrices,
    free_items: Array,
    ceiling: tuple[bool, Number],
    permutations: Array,
    costs: Array,
    swaps: Array,
    counters: Array,
    sums: Array,
) -> None:
    """Give the free items of one permutation the best order of their sites, in place.

    `ceiling` says whether there is one, and its cost: the row is left alone when a bound shows
    that no order costs less. `counters` and `sums` are the caller's scratch.
    """
    p, free = permutations[row], free_items[min(row, len(free_items) - 1)]
    count, sites, order = len(free), counters[SITES], counters[ORDER]
    for place in range(count):
        sites[place], order[place] = p[free[place]], place
        counters[PHASE, place], counters[HEADING, place] = 0, 1
    _measure_pull(matrices, p, free, sites, sums)
    cost = costs[row]
    if ceiling[0] and 2 * (cost - ceiling[1]) >= _twice_largest_gain(matrices, free, sites, sums):
        return
    made, left = 0, next_exchange(counters[PHASE], counters[HEADING], count)
    while left >= 0:
        cost += _exchange_delta(matrices, free, counters, sums, left)
        sites[left], sites[left + 1] = sites[left + 1], sites[left]
        order[left], order[left + 1] = order[left + 1], order[left]
        made += 1
        if cost < costs[row] - matrices.tolerance:
            costs[row] = cost
            for place in range(count):
                p[free[place]] = sites[place]
        left = next_exchange(counters[PHASE], counters[HEADING], count)
    swaps[row] = made


@jitable
def _measure_pull(matrices: Matrices, p: Array, free: Array, sites: Array, pull: Array) -> None:
    """Set pull[a, b] to the cost of the a-th free item at the b-th free site, the others aside."""
    flow, distance = matrices.flow, matrices.distance
    for a in range(len(free)):
        item = free[a]
        for b in range(len(free)):
            site = np.uint32(sites[b])
            cost = 0 + matrices.linear[linear_row(matrices, sites[b]), item]
            for term in range(len(flow)):
                for other in range(len(p)):
                    cost += flow[term, item, other] * distance[term, site, np.uint32(p[other])]
                for c in range(len(free)):
                    cost -= flow[term, item, free[c]] * distance[term, site, np.uint32(sites[c])]
            pull[a, b] = cost


@jitable
def _twice_largest_gain(matrices: Matrices, free: Array, sites: Array, sums: Array) -> Number:
    """Bound what any order can gain, as Gilmore and Lawler do. Doubling keeps it in integers."""
    flow, distance, count = matrices.flow, matrices.distance, len(free)
    present = 0
    for a in range(count):
        present += 2 * sums[a, a]
        for b in range(count):
            sums[LEAST + a, b] = 2 * sums[a, b]
    for term in range(len(flow)):
        for a in range(count):
            _sort_others(flow[term, free[a]], free, a, sums[FLOWS + a])
            for b in range(count):
                present += flow[term, free[a], free[b]] * distance[term, sites[a], sites[b]]
        for b in range(count):
            _sort_others(distance[term, sites[b]], sites[:count], b, sums[DISTANCES])
            for a in range(count):
                for c in range(count - 1):
                    sums[LEAST + a, b] += sums[FLOWS + a, c] * sums[DISTANCES, count - 2 - c]
    return present - _reduce(sums[LEAST:], count)


@jitable
def _sort_others(row: Array, picks: Array, own: int, out: Array) -> None:
    """Sort row[picks], less the entry at picks[own], by insertion."""
    for place in range(len(picks) - 1):
        value = row[picks[place + (place >= own)]]
        while place > 0 and out[place - 1] > value:
            out[place] = out[place - 1]
            place -= 1
        out[place] = value


@jitable
def _reduce(least: Array, count: int) -> Number:
    """Bound a linear assignment from below: each row's least, then each column's least excess."""
    bound = 0
    for a in range(count):
        lowest = least[a, 0]
        for b in range(1, count):
            lowest = min(lowest, least[a, b])
        for b in range(count):
            least[a, b] -= lowest
        bound += lowest
    for b in range(count):
        lowest = least[0, b]
        for a in range(1, count):
            lowest = min(lowest, least[a, b])
        bound += lowest
    return bound


@jitable
def _exchange_delta(
    matrices: Matrices, free: Array, counters: Array, pull: Array, left: int
) -> Number:
    """Return the change in cost from swapping the sites of free items `left` and `left + 1`."""
    flow, distance, sites, order = (
        matrices.flow,
        matrices.distance,
        counters[SITES],
        counters[ORDER],
    )
    right = left + 1
    r, s = np.uint32(free[left]), np.uint32(free[right])
    at_r, at_s = np.uint32(sites[left]), np.uint32(sites[right])
    delta = pull[left, order[right]] - pull[left, order[left]]
    delta += pull[right, order[left]] - pull[right, order[right]]
    for term in range(len(flow)):
        for place in range(len(free)):
            item, site = np.uint32(free[place]), np.uint32(sites[place])
            delta += (flow[term, r, item] - flow[term, s, item]) * (
                distance[term, at_s, site] - distance[term, at_r, site]
            )
    both_ways = distance[0, at_r, at_s] + distance[0, at_s, at_r]
    pair = flow[0, r, s] + flow[0, s, r] if len(flow) == 2 else flow[0, r, s]
    return delta + pair * both_ways  # the loop took the pair itself for two bystanders
