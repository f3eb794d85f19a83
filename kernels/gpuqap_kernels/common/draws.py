"""Counted randomness: a draw is a hash of a key, a walker and an index, and shares no state.

The hash is the SplitMix64 finaliser of Steele, Lea and Flood (2014).
"""

import numpy as np

from gpuqap_kernels.common.jit import jitable

CERTAIN = 1 << 32
"""Probabilities are given to kernels as integers, in units of 1 / CERTAIN."""

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)


@jitable
def branch(key: int, index: int) -> int:
    """Return the 63-bit key of the `index`-th independent stream under `key`."""
    bits = np.uint64(key) + np.uint64(index + 1) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@jitable
def below(stream: int, index: int, bound: int) -> int:
    """Return the `index`-th draw of `stream` as an integer in [0, bound), for bound < 2^31."""
    return ((branch(stream, index) >> 31) * bound) >> 32


@jitable
def between(stream: int, index: int, low: int, high: int) -> int:
    """Return a draw in [low, high]."""
    return low + below(stream, index, high - low + 1)


@jitable
def happens(stream: int, index: int, chance: int) -> bool:
    """Return True with probability chance / CERTAIN."""
    return (branch(stream, index) >> 31) < chance


@jitable
def two_below(stream: int, index: int, bound: int) -> tuple[int, int]:
    """Return two different integers in [0, bound), from draws `index` and `index + 1`."""
    first, second = below(stream, index, bound), below(stream, index + 1, bound - 1)
    return first, second + (second >= first)
