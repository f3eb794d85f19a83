"""Turning what callers pass into checked numpy arrays."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuqap.errors import InputError

Array = NDArray[Any]
Cost = int | float

BLOCK_ENTRIES = 1 << 20
"""Temporaries over large matrices are made about this many entries at a time."""


def row_blocks(rows: int, row_length: int) -> list[slice]:
    step = max(1, BLOCK_ENTRIES // max(1, row_length))
    return [slice(first, min(first + step, rows)) for first in range(0, rows, step)]


def is_cupy(values: Any) -> bool:
    """Tell if `values` is a CuPy array, without importing CuPy."""
    cupy = sys.modules.get("cupy")
    return cupy is not None and isinstance(values, cupy.ndarray)


def as_numbers(values: Any, what: str) -> Array:
    """Return `values` as an array of booleans, integers or reals, without a copy if it is one."""
    if is_cupy(values):
        values = values.get()
    try:
        array = np.asarray(values)
    except (ValueError, TypeError) as error:
        raise InputError(f"{what} must be an array with rows of equal length: {error}") from None
    if np.ma.is_masked(values):
        raise InputError(f"{what} has masked entries; fill them first")
    if array.dtype.kind == "O":
        array = _from_objects(array, what)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{what} must hold real numbers, not values of type {array.dtype}")
    return array


def _from_objects(array: Array, what: str) -> Array:
    for place, value in np.ndenumerate(array):
        if not isinstance(value, int | float | np.integer | np.floating):
            raise InputError(f"{what}{list(place) or ''} is {value!r:.60}, not a number")
        if isinstance(value, int) and abs(value) >= 2**63:
            raise InputError(f"{what}{list(place) or ''} is {value}, which does not fit in 64 bits")
    return np.array(array.tolist())


def as_permutations(values: Any, n: int, what: str = "permutations", first_row: int = 0) -> Array:
    """Return an (m, n) int32 array, after checking that each row holds 0 to n - 1 once each."""
    array = as_numbers(values, what)
    if array.ndim not in (1, 2) or array.shape[-1] != n:
        raise InputError(f"{what}: expected rows of {n} sites, but the shape is {array.shape}")
    rows = array.reshape(-1, n)
    for block in row_blocks(len(rows), n):
        wrong = (np.sort(rows[block], axis=1) != np.arange(n)).any(axis=1)
        if wrong.any():
            row = block.start + int(wrong.argmax())
            place = f"{what}, row {first_row + row}" if array.ndim == 2 else what
            raise InputError(f"{place}: {why_not_permutation(rows[row].tolist())}")
    return np.ascontiguousarray(rows, np.int32)


def why_not_permutation(sites: list[Any], base: int = 0) -> str:
    """Name the first fault of a list that is known not to be a permutation."""
    n, holders = len(sites), dict[Any, int]()
    if base == 0 and sorted(sites) == list(range(1, n + 1)):
        return f"not a permutation of 0 to {n - 1}: it counts from 1, so subtract 1 from each site"
    for item, site in enumerate(sites, base):
        if site not in range(base, n + base):
            fault = f"item {item} is at {site}"
            break
        if site in holders:
            fault = f"items {holders[site]} and {item} are both at site {site}"
            break
        holders[site] = item
    return f"not a permutation of {base} to {n - 1 + base}: {fault}"
