"""A planar subgraph as Resende and Ribeiro find one: vertices on a line, edges above and below."""

from typing import NamedTuple

import numpy as np

from gpuqap_kernels.common.jit import Array, jitable
from gpuqap_kernels.cpu.memory import halted
from gpuqap_kernels.related import structures as st
from gpuqap_kernels.related.multistart import Turn
from gpuqap_kernels.related.structures import GONE, NONE, Lists, listed, roll

MOST_PASSES = 30
MOST_EDGE_PAIRS = 4096  # two vertices with more pairs of edges than this stay where they are


class Graph(NamedTuple):
    ends: Array
    neighbours: Lists
    edges_at: Lists
    girth_rank: Array  # low for an edge that lies on many short cycles
    most_edges: int  # that a planar subgraph could have


class Line(NamedTuple):
    sequence: Array
    position: Array
    skip: Array  # for each position, a later one that may still be uncovered
    tallies: Array
    span: Array
    by_span: Array
    candidates: Array


def new_line(n: int, m: int) -> Line:
    by_vertex, by_edge = np.zeros((4, n + 2), np.int32), np.zeros((2, m), np.int32)
    return Line._make((*by_vertex, *by_edge, st.new_candidates(n)))


@jitable
def build_sequence(graph: Graph, alpha: float, line: Line, dice: Array) -> None:
    """Go on to a neighbour of low degree among what is left, or to any such vertex."""
    n, tree, v = len(graph.neighbours.starts) - 1, line.candidates, NONE
    for u in range(n):
        st.enter(tree, u, -st.length(graph.neighbours, u))
    st.play_all(tree)
    for place in range(n):
        v = NONE if v == NONE else _next_neighbour(graph, alpha, tree, v, dice)
        if v == NONE:
            v = st.choose(tree, alpha, dice)
        line.sequence[place], line.position[v] = v, place
        st.revalue(tree, v, GONE)
        for u in listed(graph.neighbours, v):
            st.revalue(tree, u, st.value_of(tree, u) + 1)


@jitable
def _next_neighbour(graph: Graph, alpha: float, tree: Array, v: int, dice: Array) -> int:
    high, low, found, seen = GONE, np.inf, NONE, 0
    for u in listed(graph.neighbours, v):
        if st.value_of(tree, u) != GONE:
            high, low = max(high, st.value_of(tree, u)), min(low, st.value_of(tree, u))
    for u in listed(graph.neighbours, v):
        if st.value_of(tree, u) != GONE and st.value_of(tree, u) >= high - alpha * (high - low):
            seen += 1
            found = u if roll(dice, seen) == 0 else found
    return found


@jitable
def uncross(graph: Graph, line: Line, turn: Turn) -> int:
    """Exchange vertices that stand side by side, while fewer pairs of edges then cross."""
    n, moves = len(graph.neighbours.starts) - 1, 0
    for _ in range(MOST_PASSES):
        before = moves
        for place in range(n - 1):
            a, b = line.sequence[place], line.sequence[place + 1]
            if _crossings_saved(graph, line, a, b) > 0:
                line.sequence[place], line.sequence[place + 1] = b, a
                line.position[b], line.position[a] = place, place + 1
                moves += 1
        if moves == before or halted(turn.signals):
            break
    return moves


@jitable
def _crossings_saved(graph: Graph, line: Line, a: int, b: int) -> int:
    """Edges a-x and b-y cross if x comes before y, going round from b. A swap reverses that."""
    n, origin, saved = len(graph.neighbours.starts) - 1, line.position[b], 0
    if st.length(graph.neighbours, a) * st.length(graph.neighbours, b) > MOST_EDGE_PAIRS:
        return 0
    for x in listed(graph.neighbours, a):
        to_x = line.position[x] + n * (line.position[x] < origin)
        for y in listed(graph.neighbours, b):
            if x != b and y != a and x != y:
                saved += 1 if to_x < line.position[y] + n * (line.position[y] < origin) else -1
    return saved


@jitable
def colour_edges(graph: Graph, line: Line, kept: Array) -> None:
    """Fill the space above the line, and then that below, with the shortest edges first.

    An edge crosses a shorter one just if one of its ends lies strictly under that one.
    """
    n, position, skip = len(graph.neighbours.starts) - 1, line.position, line.skip
    for edge in range(len(kept)):
        line.span[edge] = abs(position[graph.ends[edge, 0]] - position[graph.ends[edge, 1]])
        kept[edge] = 0
    st.sort_by_key(line.span, len(kept), n, line.tallies, line.by_span)
    for _ in range(2):
        for place in range(n):
            skip[place] = place + 1
        for edge in line.by_span:
            left = min(position[graph.ends[edge, 0]], position[graph.ends[edge, 1]])
            right = left + line.span[edge]
            if not kept[edge] and skip[left] != NONE and skip[right] != NONE:
                kept[edge], place, skip[left] = 1, skip[left], right
                while place < right:
                    covered, place = place, skip[place]
                    skip[covered] = NONE
