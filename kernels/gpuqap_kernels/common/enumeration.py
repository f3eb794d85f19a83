"""Brute force in Steinhaus-Johnson-Trotter order, in which each step swaps two neighbours."""

import numpy as np

from gpuqap_kernels.common.jit import Array, Number, jitable
from gpuqap_kernels.common.layout import Matrices, linear_row

MAX_FREE_ITEMS = 12
# The rows of one search's integer scratch, each MAX_FREE_ITEMS long.
SITES, ORDER, PHASE, HEADING = range(4)
COUNTER_ROWS = 4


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
    """Write the (first + row)-th way to place the first `fixed` items; the rest keep their order."""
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
    ceiling: Number,
    permutations: Array,
    costs: Array,
    swaps: Array,
    counters: Array,
    pull: Array,
) -> None:
    """Give the free items of one permutation the best order of their sites, in place.

    The row is left alone when a bound shows that no order costs less than `ceiling`.
    `counters` and `pull` are the caller's scratch.
    """
    p, free = permutations[row], free_items[min(row, len(free_items) - 1)]
    count, sites, order = len(free), counters[SITES], counters[ORDER]
    for place in range(count):
        sites[place], order[place] = p[free[place]], place
        counters[PHASE, place], counters[HEADING, place] = 0, 1
    _measure_pull(matrices, p, free, sites, pull)
    cost = costs[row]
    if cost - _largest_gain(matrices, free, sites, pull) >= ceiling:
        return
    made, left = 0, next_exchange(counters[PHASE], counters[HEADING], count)
    while left >= 0:
        cost += _exchange_delta(matrices, free, counters, pull, left)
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
    """Set pull[a, b] to what the a-th free item costs at the b-th free site, other free items aside."""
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
def _largest_gain(matrices: Matrices, free: Array, sites: Array, pull: Array) -> Number:
    """Bound what any order can gain: each item at its best site, each pair at its best distance."""
    flow, distance, count = matrices.flow, matrices.distance, len(free)
    gain = 0
    for a in range(count):
        least = pull[a, 0]
        for b in range(1, count):
            least = min(least, pull[a, b])
        gain += pull[a, a] - least
    for term in range(len(flow) if count > 1 else 0):
        nearest = farthest = distance[term, sites[0], sites[1]]
        for a in range(count):
            for b in range(count):
                if a != b:
                    nearest = min(nearest, distance[term, sites[a], sites[b]])
                    farthest = max(farthest, distance[term, sites[a], sites[b]])
        for a in range(count):
            for b in range(a):
                weight = flow[term, free[a], free[b]]
                best_distance = nearest if weight > 0 else farthest
                gain += weight * (distance[term, sites[a], sites[b]] - best_distance)
    return gain


@jitable
def _exchange_delta(
    matrices: Matrices, free: Array, counters: Array, pull: Array, left: int
) -> Number:
    """Return the change in cost from swapping the sites of free items `left` and `left + 1`."""
    flow, distance, sites, order = matrices.flow, matrices.distance, counters[SITES], counters[ORDER]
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
