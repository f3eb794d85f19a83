"""Random instances of any size."""

import numpy as np

from gpuqap.arrays import MAX_SIZE
from gpuqap.machine import require_memory
from gpuqap.options import check_number
from gpuqap.problem import Problem


def uniform(n: int, seed: int) -> Problem:
    """Return symmetric matrices of integers from 0 to 99, like those of tai*a."""
    check_number("size", n, int, low=1, high=MAX_SIZE)
    check_number("seed", seed, int, low=0)
    require_memory(20 * n * n, f"An instance of size {n:,}")
    upper = np.triu(np.random.default_rng(seed).integers(0, 100, (2, n, n), np.int8), 1)
    flow, distance = upper + upper.swapaxes(1, 2)
    return Problem(flow, distance, name=f"uniform{n}-{seed}")
