"""The compiled half of the multistart loop: threads claim iterations, and make each alone."""

from collections.abc import Callable
from typing import Any, NamedTuple

from gpuqap_kernels.common.draws import branch
from gpuqap_kernels.common.jit import Array
from gpuqap_kernels.cpu.compiler import Kernel
from gpuqap_kernels.cpu.memory import claim, halted

# The columns of a batch's scores, and the values of STATE.
VIOLATION, COST, MOVES, STATE = range(4)
NOT_BEGUN, CUT_SHORT, WHOLE = range(3)


class Turn(NamedTuple):
    """One iteration. Its outcome follows from its number and its dice, unless it is halted."""

    number: int
    dice: Array
    signals: Array


class Settings(NamedTuple):
    alpha: float  # how far from greedy a construction may choose
    effort: int  # the work of our own local search; 0 for the paper's


def multistart(iterate: Callable[..., tuple[int, int, int]], name: str) -> Kernel:
    """`iterate` writes a valid solution even if halted, and returns its violation, cost, moves."""

    def run(
        signals: Array, keys: tuple[int, int], given: Any, own: Any, solutions: Array, scores: Array
    ) -> None:
        (key, first), (problem, settings), (space, dice) = keys, given, own
        row = claim(signals, 1)
        while row < len(scores) and (first + row == 0 or not halted(signals)):
            dice[0], dice[1] = branch(key, first + row), 0
            turn = Turn(first + row, dice, signals)
            violation, cost, moves = iterate(problem, settings, space, turn, solutions[row])
            scores[row, VIOLATION], scores[row, COST], scores[row, MOVES] = violation, cost, moves
            scores[row, STATE] = CUT_SHORT if halted(signals) else WHOLE
            row = claim(signals, 1)

    return Kernel(run, name, side="related")
