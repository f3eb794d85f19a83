"""Maximal planar subgraphs: a start, edges added back, and a search that rebuilds small patches."""

from typing import NamedTuple

import numpy as np

from gpuqap_kernels.common.jit import Array, jitable
from gpuqap_kernels.cpu.memory import halted
from gpuqap_kernels.related import planarity, sequencing
from gpuqap_kernels.related import structures as st
from gpuqap_kernels.related.multistart import Settings, Turn, multistart
from gpuqap_kernels.related.sequencing import Graph, Line
from gpuqap_kernels.related.structures import listed, roll

RANKS = 64
"""Values of `Graph.girth_rank` are below this."""
MOST_OFFERED = 24  # left-out edges, when a patch is rebuilt


class Space(NamedTuple):
    edges: Array  # those that are kept, and then those on offer
    saved: Array
    keys: Array
    order: Array
    tallies: Array
    offered: Array
    line: Line
    drawing: planarity.Drawing


def new_space(n: int, m: int) -> Space:
    own = (*np.zeros((4, m), np.int32), np.zeros(2 * RANKS + 2, np.int32), st.new_set(m))
    return Space._make((*own, sequencing.new_line(n, m), planarity.new_drawing(n, m)))


@jitable
def iterate(
    graph: Graph, settings: Settings, space: Space, turn: Turn, kept: Array
) -> tuple[int, int, int]:
    """Our own search starts as the paper does one time in four, and else from short cycles."""
    moves, m, by_cycles = 0, len(kept), settings.effort > 0 and turn.number % 4 < 3
    st.fill(kept, 0)
    if not by_cycles:
        sequencing.build_sequence(graph, settings.alpha, space.line, turn.dice)
        moves = sequencing.uncross(graph, space.line, turn)
        sequencing.colour_edges(graph, space.line, kept)
    noise = 1 + (turn.number > 0) * roll(turn.dice, RANKS // 4) if by_cycles else RANKS
    count, rounds = 0, settings.effort if turn.number else 0  # a first answer comes quickly
    for number in range(rounds + 2 if rounds else 1):
        is_patch = 0 < number <= rounds
        if is_patch:
            st.copy(space.edges[:count], space.saved)
            held, total = _open_patch(graph, space, turn.dice, kept, count)
        else:
            held, total = _offer_all(graph, space, turn.dice, kept, by_cycles, noise)
        found = _add_back(graph, space, turn, held, total, count if is_patch else 0)
        if found < count:
            st.copy(space.saved[:count], space.edges)
        else:
            count, moves = found, moves + is_patch
            st.fill(kept, 0)
            for edge in space.edges[:count]:
                kept[edge] = 1
        if count in (m, graph.most_edges) or halted(turn.signals):
            break
    return 0, -count, moves


@jitable
def _offer_all(
    graph: Graph, space: Space, dice: Array, kept: Array, by_cycles: bool, noise: int
) -> tuple[int, int]:
    """Line up the kept edges, and all others behind them. Return how many are kept, and all."""
    m, held = len(kept), 0
    for edge in range(m):
        space.order[edge] = edge
    for edge in range(m - 1, 0, -1):
        other = roll(dice, edge + 1)
        space.order[edge], space.order[other] = space.order[other], space.order[edge]
    for place in range(m):
        edge = space.order[place]
        rank = graph.girth_rank[edge] * by_cycles + roll(dice, noise)
        space.keys[place] = 0 if kept[edge] else 1 + rank
        held += kept[edge]
    st.sort_by_key(space.keys, m, 2 * RANKS, space.tallies, space.edges)
    for place in range(m):
        space.edges[place] = space.order[space.edges[place]]
    return held, m


@jitable
def _open_patch(
    graph: Graph, space: Space, dice: Array, kept: Array, count: int
) -> tuple[int, int]:
    """Free an end of a left-out edge. Offer that edge, its like nearby, and the end's own."""
    edge, offered = roll(dice, len(kept)), space.offered
    while kept[edge]:
        edge = (edge + 1) % len(kept)
    centre = graph.ends[edge, roll(dice, 2)]
    st.clear(offered)
    st.add(offered, edge)
    for own in listed(graph.edges_at, centre):
        if kept[own] or st.size(offered) < MOST_OFFERED:
            st.add(offered, own)
    for _ in range(2 * MOST_OFFERED):
        around = listed(graph.neighbours, centre)
        near = listed(graph.edges_at, around[roll(dice, len(around))])
        other = near[roll(dice, len(near))]
        if not kept[other] and st.size(offered) < MOST_OFFERED:
            st.add(offered, other)
    held = 0
    for place in range(count):
        space.edges[held] = space.edges[place]
        held += not st.has(offered, space.edges[place])
    for place in range(st.size(offered)):  # the first stays first, and the rest are shuffled
        other = held + (1 + roll(dice, place) if place else 0)
        space.edges[held + place] = space.edges[other]
        space.edges[other] = offered[0, place]
    return held, held + st.size(offered)


@jitable
def _add_back(graph: Graph, space: Space, turn: Turn, held: int, total: int, needed: int) -> int:
    """Keep each edge on offer that leaves the graph planar, and return how many are kept.

    It ends once `needed` is out of reach.
    """
    edges = space.edges
    planarity.begin(graph.ends, graph.edges_at, edges[:total], space.drawing)
    for place in range(total):
        is_hopeless = held + total - max(place, held) < needed
        if is_hopeless or held == graph.most_edges or halted(turn.signals):
            break
        if planarity.add_if_planar(graph.ends, edges[place], space.drawing) and place >= held:
            edges[held], held = edges[place], held + 1
    return held


search = multistart(iterate, "planarize")
