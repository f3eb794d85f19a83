"""Set cover. A column's score is the weight of the rows that it alone covers, or would cover."""

from typing import NamedTuple

import numpy as np

from gpuqap_kernels.common.jit import Array, jitable
from gpuqap_kernels.cpu.memory import halted
from gpuqap_kernels.related import structures as st
from gpuqap_kernels.related.multistart import Settings, Turn, multistart
from gpuqap_kernels.related.structures import GONE, NONE, Lists, listed, roll

MOST_SCANNED = 256  # members or rows; of more, a move looks only at so many


class Matrix(NamedTuple):
    columns_of: Lists
    rows_of: Lists
    costs: Array


class Space(NamedTuple):
    chosen: Array
    may_enter: Array  # whether a neighbour has changed since the column left
    score: Array
    moved_at: Array
    covers: Array
    coverer: Array  # the exclusive or of the chosen columns that cover a row
    weight: Array
    members: Array
    changed: Array
    uncovered: Array
    candidates: Array


def new_space(rows: int, columns: int) -> Space:
    sets = st.new_set(columns), st.new_set(columns), st.new_set(rows), st.new_candidates(columns)
    flags, figures = np.zeros((2, columns), np.int32), np.zeros((2, columns), np.int64)
    covers, coverer = np.zeros((2, rows), np.int32)
    weight = np.zeros(rows, np.int64)
    return Space(flags[0], flags[1], figures[0], figures[1], covers, coverer, weight, *sets)


@jitable
def iterate(
    matrix: Matrix, settings: Settings, space: Space, turn: Turn, best: Array
) -> tuple[int, int, int]:
    cost, moves = _construct(matrix, settings.alpha, space, turn.dice), 0
    offset = roll(turn.dice, len(best))
    for step in range(len(best)):  # the paper's local search: drop what is not needed
        column = (offset + step) % len(best)
        if space.chosen[column] and space.score[column] == 0:
            cost, moves = cost + _flip(matrix, space, column), moves + 1
    st.copy(space.chosen, best)
    st.clear(space.changed)
    lowest, more = _weigh_rows(matrix, settings.effort, space, turn, cost, best)
    return 0, lowest, moves + more


@jitable
def _worth(matrix: Matrix, space: Space, column: int) -> float:
    return space.score[column] / max(matrix.costs[column], 1e-30)


@jitable
def _construct(matrix: Matrix, alpha: float, space: Space, dice: Array) -> int:
    """Add columns that cover nearly the most new rows for their cost."""
    tree, cost = space.candidates, 0
    for members in (space.members, space.changed, space.uncovered):
        st.clear(members)
    for row in range(len(space.covers)):
        space.covers[row], space.coverer[row], space.weight[row] = 0, 0, 1
        st.add(space.uncovered, row)
    for column in range(len(space.chosen)):
        space.chosen[column], space.may_enter[column], space.moved_at[column] = 0, 1, 0
        space.score[column] = st.length(matrix.rows_of, column)
        st.enter(tree, column, _worth(matrix, space, column))
    st.play_all(tree)
    while st.size(space.uncovered):
        floor = max((1 - alpha) * st.highest(tree), 1e-300)
        chosen = st.choose_from(tree, floor, dice)
        cost += _flip(matrix, space, chosen)
        for row in listed(matrix.rows_of, chosen):
            if space.covers[row] == 1:
                for column in listed(matrix.columns_of, row):
                    worth = GONE if space.chosen[column] else _worth(matrix, space, column)
                    st.revalue(tree, column, worth)
    return cost


@jitable
def _weigh_rows(
    matrix: Matrix, steps: int, space: Space, turn: Turn, cost: int, best: Array
) -> tuple[int, int]:
    """Stay below the best cost, and make the rows that stay uncovered weigh ever more."""
    lowest, newest, dice = cost, NONE, turn.dice
    for step in range(1, steps + 1):
        if halted(turn.signals) or lowest == 0:
            return lowest, step - 1
        if st.size(space.uncovered):
            newest = _best_to_add(matrix, space, st.any_of(space.uncovered, dice), dice)
            cost += _flip(matrix, space, newest)
            space.moved_at[newest] = step
        while cost >= lowest or not st.size(space.uncovered):
            if cost < lowest:
                lowest = cost
                st.save_changes(space.changed, space.chosen, best)
                if lowest == 0:
                    break
            column = _best_to_drop(matrix, space, newest, dice)
            cost += _flip(matrix, space, column)
            space.moved_at[column] = step
        for place in range(min(st.size(space.uncovered), MOST_SCANNED)):
            row = space.uncovered[0, place]
            space.weight[row] += 1
            for column in listed(matrix.columns_of, row):
                space.score[column] += 1
    return lowest, steps


@jitable
def _best_to_add(matrix: Matrix, space: Space, row: int, dice: Array) -> int:
    columns = listed(matrix.columns_of, row)
    found, record = columns[roll(dice, len(columns))], (-1.0, 0)
    for column in columns:
        standing = (_worth(matrix, space, column), -space.moved_at[column])
        if space.may_enter[column] and standing > record:
            found, record = column, standing
    return found


@jitable
def _best_to_drop(matrix: Matrix, space: Space, spared: int, dice: Array) -> int:
    count, found, record = st.size(space.members), spared, (np.inf, 0)
    for place in range(min(count, MOST_SCANNED)):
        column = space.members[0, place if count <= MOST_SCANNED else roll(dice, count)]
        standing = (_worth(matrix, space, column), space.moved_at[column])
        if column != spared and standing < record:
            found, record = column, standing
    return found


@jitable
def _flip(matrix: Matrix, space: Space, column: int) -> int:
    """Put a column in or take it out, which leaves its own score as it is. Return the change."""
    sign = 1 - 2 * space.chosen[column]
    space.chosen[column] += sign
    st.add(space.changed, column)
    for row in listed(matrix.rows_of, column):
        others, weight = space.covers[row] - (sign < 0), sign * space.weight[row]
        if others == 0:
            if sign > 0:
                st.discard(space.uncovered, row)
            else:
                st.add(space.uncovered, row)
            for other in listed(matrix.columns_of, row):
                space.may_enter[other] = 1
                if other != column:
                    space.score[other] -= weight
        elif others == 1:
            space.score[space.coverer[row] ^ (column if sign < 0 else 0)] -= weight
        space.covers[row] += sign
        space.coverer[row] ^= column
    if sign > 0:
        st.add(space.members, column)
    else:
        st.discard(space.members, column)
        space.may_enter[column] = 0
    return sign * matrix.costs[column]


search = multistart(iterate, "set_cover")
