"""Independent sets and cliques, both in time that follows the graph's own edges.

Vertices are kept sorted by how many members they are adjacent to, and members count two more.
Those that conflict with no member, or with one, then each form a range: the counts 0 and 1 for an
independent set, and k and k - 1 for a clique of k.
"""

from typing import NamedTuple

import numpy as np

from gpuqap_kernels.common.jit import Array, jitable
from gpuqap_kernels.cpu.memory import halted
from gpuqap_kernels.related import structures as st
from gpuqap_kernels.related.multistart import Settings, Turn, multistart
from gpuqap_kernels.related.structures import GONE, NONE, Lists, listed, roll

TENURE = 7
DROP_ONE_IN = 1000  # swaps, plus n, so that no plateau holds the walk for good


class Graph(NamedTuple):
    neighbours: Lists
    is_clique: bool


class Space(NamedTuple):
    by_count: Lists
    place: Array  # in those lists' entries
    counts: Array
    adjacent: Array  # the exclusive or of the adjacent members; in the last entry, of all
    chosen: Array
    spare: Array
    tabu: Array
    members: Array
    changed: Array
    candidates: Array


def new_space(n: int) -> Space:
    order, place, count, chosen, spare = np.zeros((5, n), np.int32)
    starts, adjacent = np.zeros(n + 5, np.int64), np.zeros(n + 1, np.int32)
    sets = st.new_set(n), st.new_set(n), st.new_candidates(n)
    tabu = np.zeros(n, np.int64)
    return Space(Lists(starts, order), place, count, adjacent, chosen, spare, tabu, *sets)


@jitable
def iterate(
    graph: Graph, settings: Settings, space: Space, turn: Turn, best: Array
) -> tuple[int, int, int]:
    _construct(graph, settings.alpha, space, turn.dice)
    moves = _exchange_one_for_two(graph, space, turn)
    st.copy(space.chosen, best)
    st.clear(space.changed)
    most, more = _walk(graph, settings.effort, space, turn, best)
    return 0, -most, moves + more


@jitable
def _construct(graph: Graph, alpha: float, space: Space, dice: Array) -> None:
    """Add vertices that conflict with few of those that are still free."""
    n, tree, sign = len(space.place), space.candidates, 1 if graph.is_clique else -1
    for v in range(n):
        space.by_count.entries[v] = space.place[v] = v
        space.counts[v] = space.chosen[v] = space.tabu[v] = 0
        st.enter(tree, v, sign * st.length(graph.neighbours, v))
    st.play_all(tree)
    st.fill(space.adjacent, 0)
    st.fill(space.by_count.starts, n)
    space.by_count.starts[0] = 0
    st.clear(space.members)
    st.clear(space.changed)
    while st.highest(tree) != GONE:
        v = st.choose(tree, alpha, dice)
        _put(graph, space, v, 1)
        st.revalue(tree, v, GONE)
        # For a clique, those just shut out are among the vertices with one conflict.
        lost = listed(graph.neighbours, v)
        if graph.is_clique:
            lost = listed(space.by_count, _count_for(graph, space, 1))
        for u in lost:
            if st.value_of(tree, u) != GONE:
                st.revalue(tree, u, GONE)
                for w in listed(graph.neighbours, u):
                    if st.value_of(tree, w) != GONE:
                        st.revalue(tree, w, st.value_of(tree, w) - sign)


@jitable
def _exchange_one_for_two(graph: Graph, space: Space, turn: Turn) -> int:
    """The paper's local search: take a member out wherever two or more vertices then fit."""
    moves, before = 0, NONE
    while moves > before and not halted(turn.signals):
        before = moves
        for member in range(len(space.place)):
            if not space.chosen[member]:
                continue
            held = st.size(space.members)
            _put(graph, space, member, 0)
            freed = listed(space.by_count, _count_for(graph, space, 0))
            st.copy(freed, space.spare)
            for v in space.spare[: len(freed)]:
                _put(graph, space, v, 1)
                if _any_free(graph, space) != NONE:
                    break
                _put(graph, space, v, 0)
            while _any_free(graph, space) != NONE:
                is_out = st.size(space.members) < held
                _put(graph, space, member if is_out else _any_free(graph, space), 1)
            moves += st.size(space.members) > held
    return moves


@jitable
def _walk(graph: Graph, moves: int, space: Space, turn: Turn, best: Array) -> tuple[int, int]:
    """Tabu search: add a vertex, or else swap one in, or else drop one."""
    dice, most, n = turn.dice, st.size(space.members), len(space.place)
    for move in range(1, moves + 1):
        if halted(turn.signals):
            return most, move - 1
        free = listed(space.by_count, _count_for(graph, space, 0))
        is_record = st.size(space.members) == most  # then a tabu vertex is welcome too
        entering, leaving = _not_tabu(free, space, dice, moves + n if is_record else move), NONE
        if entering == NONE and st.size(space.members):
            swaps = listed(space.by_count, _count_for(graph, space, 1))
            entering = _not_tabu(swaps, space, dice, move)
            if entering == NONE or roll(dice, DROP_ONE_IN + n) == 0:
                entering, leaving = NONE, st.any_of(space.members, dice)
            else:
                leaving = space.adjacent[entering] ^ (space.adjacent[n] if graph.is_clique else 0)
            space.tabu[leaving] = move + TENURE + roll(dice, min(len(swaps), 10) + 1)
            _put(graph, space, leaving, 0)
        if entering != NONE:
            _put(graph, space, entering, 1)
        if st.size(space.members) > most:
            most = st.size(space.members)
            st.save_changes(space.changed, space.chosen, best)
    return most, moves


@jitable
def _not_tabu(vertices: Array, space: Space, dice: Array, move: int) -> int:
    offset = roll(dice, len(vertices))
    for step in range(len(vertices)):
        v = vertices[(offset + step) % len(vertices)]
        if space.tabu[v] < move:
            return v
    return NONE


@jitable
def _count_for(graph: Graph, space: Space, conflicts: int) -> int:
    """Return which list of `by_count` holds the outsiders with just so many conflicts."""
    return st.size(space.members) - conflicts if graph.is_clique else conflicts


@jitable
def _any_free(graph: Graph, space: Space) -> int:
    free = listed(space.by_count, _count_for(graph, space, 0))
    return free[0] if len(free) else NONE


@jitable
def _put(graph: Graph, space: Space, v: int, inside: int) -> None:
    space.chosen[v] = inside
    space.adjacent[len(space.place)] ^= v
    st.add(space.changed, v)
    if inside:
        st.add(space.members, v)
    else:
        st.discard(space.members, v)
    for _ in range(2):
        _recount(space, v, inside)
    for u in listed(graph.neighbours, v):
        space.adjacent[u] ^= v
        _recount(space, u, inside)


@jitable
def _recount(space: Space, v: int, up: int) -> None:
    """Move a vertex to the edge of its range, and the edge past it."""
    edge = space.counts[v] + up
    place = space.by_count.starts[edge] - up
    other = space.by_count.entries[place]
    space.by_count.entries[space.place[v]], space.place[other] = other, space.place[v]
    space.by_count.entries[place], space.place[v] = v, place
    space.by_count.starts[edge] += 1 - 2 * up
    space.counts[v] += 2 * up - 1


search = multistart(iterate, "independent_set")
