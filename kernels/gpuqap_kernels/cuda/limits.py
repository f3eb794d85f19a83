"""How kernels are launched: block sizes, and what fits in shared memory."""

from typing import NamedTuple

WARP = 32
MAX_THREADS = 256
MAX_WARPS = MAX_THREADS // WARP
ROW_THREADS = 64  # of kernels with a thread to a row

TILE = 32  # the side of the square of pairs that one block prices from scratch
TILE_ROWS_PER_THREAD = TILE * TILE // MAX_THREADS

SHARED_BYTES = 48 * 1024  # what a block may have on every card without asking for more
REDUCTION_BYTES = 512  # kept free for the static arrays of block reductions
WORK_ROWS = 5
PERMUTATION_ROWS = 4


class TablePlan(NamedTuple):
    """The size and the home of one walk's table."""

    threads: int
    pairs: int
    lanes: int  # numbers of the lane type: the deltas, then the work rows
    table_bytes: int
    shared_bytes: int  # 0 if the table stays in global memory


def block_threads(n: int) -> int:
    return WARP if n <= 16 else 64 if n <= 48 else 128 if n <= 112 else MAX_THREADS


def plan_table(n: int, itemsize: int, needs_deltas: bool = True) -> TablePlan:
    pairs = n * (n - 1) // 2 if needs_deltas else 0
    lanes = pairs + WORK_ROWS * n
    size = lanes * itemsize + PERMUTATION_ROWS * n * 4
    fits = size <= SHARED_BYTES - REDUCTION_BYTES
    return TablePlan(block_threads(n), pairs, lanes, size, size if fits else 0)


def tile_count(n: int) -> int:
    """Return the number of tiles on and above the diagonal."""
    side = -(-n // TILE)
    return side * (side + 1) // 2
