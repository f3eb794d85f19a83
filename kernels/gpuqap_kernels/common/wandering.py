"""Annealing with no table: each swap is priced when it is tried, in O(degree) or O(n).

Most swaps of a large problem are hopeless, so a node tries places near its own, or near one of
its neighbours'. How near is drawn so that each doubling of the rank is as likely as the last.
"""

from typing import Any, NamedTuple

import numpy as np

from gpuqap_kernels.common import team
from gpuqap_kernels.common.draws import branch
from gpuqap_kernels.common.jit import Array, Number, jitable
from gpuqap_kernels.common.layout import OWN_NOTES, Table, Walkers
from gpuqap_kernels.common.sketch import Sketch, own_cost

TRIED, UPHILL = range(OWN_NOTES, OWN_NOTES + 2)


class WanderSettings(NamedTuple):
    key: int
    sketch: Sketch
    thresholds: Array  # as in `sifting`, but a single row
    ranks: Array  # of nearness, to draw from; the length is a power of two. Negative for any place
    rounds: int  # in each of which every place's node tries once


@jitable
def wander(
    table: Table, walkers: Walkers, walker: int, rules: tuple[WanderSettings, Any], budget: int
) -> None:
    """Only the end of the walk is reported. On the way it is never far from its best."""
    settings, memo = rules
    sketch, notes, stream = settings.sketch, walkers.notes[walker], branch(settings.key, walker)
    places, nodes = (table.items, table.sites) if sketch.is_flipped else (table.sites, table.items)
    n, thresholds, last = len(places), settings.thresholds, len(settings.thresholds) - 1
    cost, moves, uphill, first = walkers.cost[walker], 0, 0, notes[TRIED]
    end = min(settings.rounds if n > 1 else 0, first + budget)
    if first == 0:
        team.forget_places(table, memo)
    for round_number in range(first, end):
        for place in range(n):  # in this order, the rows of near places stay in the cache
            bits, r = branch(stream, round_number * n + place), 0 + nodes[place]
            s = 0 + nodes[_proposal(settings, places, r, bits)]
            if sketch.kinds[r] == sketch.kinds[s]:
                continue
            delta = _price(table, sketch, memo, places, nodes, r, s)
            if delta <= thresholds[bits & last]:
                if team.rank(table) == 0:
                    places[r], places[s] = places[s], places[r]
                    nodes[places[r]], nodes[places[s]] = r, s
                    team.note_swap(table, memo, places[r], places[s])
                team.sync(table)
                cost, moves = cost + delta, moves + 1
                uphill += delta > table.matrices.tolerance
    team.copy(table, table.sites, walkers.best[walker])
    if team.pause(table, walkers, walker, (cost, cost), moves, end >= settings.rounds or n < 2):
        notes[TRIED], notes[UPHILL] = end, notes[UPHILL] + uphill


@jitable
def _proposal(settings: WanderSettings, places: Array, r: int, bits: int) -> Number:
    """Bits 0 to 9 pick a threshold, 10 to 19 a rank, 20 and 21 an anchor, and the top the rest."""
    sketch, anchor, share = settings.sketch, r, bits >> 31
    rank = settings.ranks[(bits >> 10) & (len(settings.ranks) - 1)]
    if rank < 0:
        return np.uint32(share * len(places) >> 32)
    if sketch.is_sparse and bits & (3 << 20) == 0:
        degree = sketch.starts[r + 1] - sketch.starts[r]
        if degree:
            anchor = 0 + sketch.linked[sketch.starts[r] + (share * degree >> 32)]
    return np.uint32(sketch.near[np.uint32(rank), places[anchor]])


@jitable
def _price(
    table: Table, sketch: Sketch, memo: Any, places: Array, nodes: Array, r: int, s: int
) -> Number:
    matrices, from_r, from_s = table.matrices, places[r], places[s]
    share = 0 * matrices.tolerance
    if sketch.is_sparse:
        for term in range(len(sketch.apart)):
            at_r, at_s = sketch.apart[term, from_r], sketch.apart[term, from_s]
            weights, between = sketch.weights[term], 0 + at_s[from_r]
            share += _moved(table, sketch, weights, places, r, s, at_r, at_s, between)
            share += _moved(table, sketch, weights, places, s, r, at_s, at_r, between)
    else:
        share = team.price_dense(table, sketch, memo, places, nodes, r, s)
    delta = team.total(table, share)
    if len(matrices.linear) > 1:
        delta += own_cost(matrices, sketch, r, from_s) - own_cost(matrices, sketch, r, from_r)
        delta += own_cost(matrices, sketch, s, from_r) - own_cost(matrices, sketch, s, from_s)
    return delta


@jitable
def _moved(
    table: Table,
    sketch: Sketch,
    weights: Array,
    places: Array,
    node: int,
    partner: int,
    before: Array,
    after: Array,
    between: Number,
) -> Number:
    """Return this thread's share of what one node's links cost more after the swap."""
    share, link = 0 * between, np.uint64(sketch.starts[node] + team.rank(table))
    while link < np.uint64(sketch.starts[node + 1]):
        team.stay_scalar(table)
        other = sketch.linked[link]
        change = after[places[other]] - before[places[other]]
        share += weights[link] * (change + between if other == partner else change)
        link = np.uint64(link + np.uint64(team.size(table)))
    return share
