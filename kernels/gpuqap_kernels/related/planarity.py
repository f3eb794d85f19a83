"""The left-right planarity test of de Fraysseix and Rosenstiehl, as Brandes (2009) sets it out.

A search makes thousands of tests, so networkx's is left to check the result. This one builds no
embedding, and takes time linear in the edges that it is given.
"""

from typing import NamedTuple

import numpy as np

from gpuqap_kernels.common.jit import Array, jitable
from gpuqap_kernels.related.structures import NONE, sort_by_key

# A conflict pair holds two intervals of return edges, which must lie on opposite sides.
LEFT_LOW, LEFT_HIGH, RIGHT_LOW, RIGHT_HIGH = range(4)


class Tester(NamedTuple):
    height: Array
    parent_edge: Array
    first: Array  # of each vertex's linked list
    following: Array
    tail: Array
    head: Array
    lowpoint: Array
    second_lowpoint: Array
    nesting: Array
    bottom: Array  # the stack's size when an edge was entered
    below: Array  # the next lower return edge of the same interval
    order: Array
    tallies: Array
    stack: Array


def new_tester(n: int, m: int) -> Tester:
    by_vertex, by_edge = np.zeros((3, n), np.int32), np.zeros((8, m + 1), np.int32)
    following, tallies = np.zeros(2 * m, np.int32), np.zeros(2 * n + 4, np.int32)
    return Tester._make((*by_vertex, following, *by_edge, tallies, np.zeros((m + 2, 4), np.int32)))


@jitable
def is_planar(ends: Array, edges: Array, t: Tester) -> bool:
    """Test the simple graph that has the rows `edges` of `ends`."""
    m = len(edges)
    for k in range(m):
        for v in (ends[edges[k], 0], ends[edges[k], 1]):
            t.height[v] = t.first[v] = t.parent_edge[v] = NONE
    for k in range(m):
        t.tail[k] = t.below[k] = NONE
        for side in range(2):
            v = ends[edges[k], side]
            t.following[2 * k + side], t.first[v] = t.first[v], 2 * k + side
    deepest = 0
    for k in range(m):
        if t.tail[k] == NONE:
            deepest = max(deepest, _orient(ends, edges, t, ends[edges[k], 0]))
    sort_by_key(t.nesting, m, 2 * deepest + 1, t.tallies, t.order)
    for place in range(m - 1, -1, -1):  # the first search has emptied every list
        k = t.order[place]
        t.following[k], t.first[t.tail[k]] = t.first[t.tail[k]], k
    for k in range(m):  # noqa: SIM110
        if t.height[t.tail[k]] == 0 and not _test_tree(t, t.tail[k]):
            return False
    return True


@jitable
def _orient(ends: Array, edges: Array, t: Tester, v: int) -> int:
    """Direct the edges by a depth-first search, and find their lowpoints. Return its depth."""
    t.height[v] = deepest = 0
    while True:
        half = t.first[v]
        if half == NONE:
            k = t.parent_edge[v]
            if k == NONE:
                return deepest
            v = t.tail[k]
        else:
            t.first[v], k = t.following[half], half >> 1
            if t.tail[k] != NONE:
                continue
            w = ends[edges[k], 1 - (half & 1)]
            t.tail[k], t.head[k] = v, w
            t.lowpoint[k] = t.second_lowpoint[k] = t.height[v]
            if t.height[w] == NONE:
                t.parent_edge[w], t.height[w] = k, t.height[v] + 1
                v, deepest = w, max(deepest, t.height[w])
                continue
            t.lowpoint[k] = t.height[w]
        low, second, parent = t.lowpoint[k], t.second_lowpoint[k], t.parent_edge[v]
        t.nesting[k] = 2 * low + (second < t.height[v])
        if parent != NONE:
            if low != t.lowpoint[parent]:
                second = min(second, max(low, t.lowpoint[parent]))
            t.lowpoint[parent] = min(low, t.lowpoint[parent])
            t.second_lowpoint[parent] = min(second, t.second_lowpoint[parent])


@jitable
def _test_tree(t: Tester, v: int) -> bool:
    size = 0
    while True:
        k = t.first[v]
        if k == NONE:
            k = t.parent_edge[v]
            if k == NONE:
                return True
            v = t.tail[k]
            size = _drop_returns_to(t, v, size)
        else:
            t.first[v], t.bottom[k] = t.following[k], size
            if t.parent_edge[t.head[k]] == k:
                v = t.head[k]
                continue
            _push(t, size, NONE, NONE, k, k)
            size += 1
        # A vertex's first edge needs no constraint, and it is the one whose stack began lowest.
        if t.lowpoint[k] < t.height[v] and t.bottom[k] > t.bottom[t.parent_edge[v]]:
            size = _constrain(t, k, t.parent_edge[v], size)
            if size == NONE:
                return False


@jitable
def _constrain(t: Tester, k: int, parent: int, size: int) -> int:
    """Merge edge k's returns, and set its siblings' against them. Return NONE if that fails."""
    left_low = left_high = right_low = right_high = NONE
    while size > t.bottom[k]:
        size -= 1
        pair = t.stack[size]
        side = RIGHT_LOW if pair[LEFT_LOW] == NONE else LEFT_LOW
        if pair[RIGHT_LOW - side] != NONE:
            return NONE
        if t.lowpoint[pair[side]] > t.lowpoint[parent]:
            right_low, right_high = _extend(t, right_low, right_high, pair[side], pair[side + 1])
    while size:
        pair = t.stack[size - 1]
        left, right = _conflicts(t, pair[LEFT_HIGH], k), _conflicts(t, pair[RIGHT_HIGH], k)
        if left and right:
            return NONE
        if not (left or right):
            break
        size, side = size - 1, LEFT_LOW if left else RIGHT_LOW
        other = RIGHT_LOW - side
        left_low, left_high = _extend(t, left_low, left_high, pair[side], pair[side + 1])
        right_low, right_high = _extend(t, right_low, right_high, pair[other], pair[other + 1])
    _push(t, size, left_low, left_high, right_low, right_high)
    return size + (left_low != NONE or right_low != NONE)


@jitable
def _conflicts(t: Tester, high: int, k: int) -> bool:
    return high != NONE and t.lowpoint[high] > t.lowpoint[k]


@jitable
def _extend(t: Tester, low: int, high: int, more_low: int, more_high: int) -> tuple[int, int]:
    if more_low == NONE:
        return low, high
    if low == NONE:
        return more_low, more_high
    t.below[low] = more_high
    return more_low, high


@jitable
def _push(t: Tester, at: int, left_low: int, left_high: int, low: int, high: int) -> None:
    t.stack[at, LEFT_LOW], t.stack[at, LEFT_HIGH] = left_low, left_high
    t.stack[at, RIGHT_LOW], t.stack[at, RIGHT_HIGH] = low, high


@jitable
def _drop_returns_to(t: Tester, v: int, size: int) -> int:
    while size:
        pair = t.stack[size - 1]
        for side in (LEFT_LOW, RIGHT_LOW):
            while pair[side + 1] != NONE and t.head[pair[side + 1]] == v:
                pair[side + 1] = t.below[pair[side + 1]]
            if pair[side + 1] == NONE:
                pair[side] = NONE
        if pair[LEFT_LOW] != NONE or pair[RIGHT_LOW] != NONE:
            break
        size -= 1
    return size
