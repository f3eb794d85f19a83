"""A quadratic assignment problem: an immutable, validated value."""

import functools
import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuqap.arrays import Array, Cost, as_numbers, as_permutations, row_blocks
from gpuqap.errors import InputError
from gpuqap.machine import require_memory
from gpuqap.magnitudes import cost_span

MAX_SIZE = 10_000


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """Put n items on n sites, item i on site p[i], so that this is least:

        sum over i, j of flow[i, j] * distance[p[i], p[j]]  +  sum over i of linear[i, p[i]]

    The arrays are copied: as int64 if all of them hold integers, and otherwise as float64.
    """

    flow: Array
    distance: Array
    linear: Array | None
    name: str | None

    def __init__(
        self, flow: Any, distance: Any, linear: Any = None, *, name: str | None = None
    ) -> None:
        given = {"flow": flow, "distance": distance} | (
            {} if linear is None else {"linear": linear}
        )
        arrays = {what: as_numbers(values, what) for what, values in given.items()}
        _check_shapes(arrays)
        require_memory(8 * sum(array.size for array in arrays.values()), "This problem")
        real = any(array.dtype.kind == "f" for array in arrays.values())
        for what in ("flow", "distance", "linear"):
            frozen = _freeze(arrays[what], what, real) if what in arrays else None
            object.__setattr__(self, what, frozen)
        object.__setattr__(self, "name", name)
        _check_range(self)

    @property
    def n(self) -> int:
        """The number of items."""
        return len(self.flow)

    @property
    def is_integer(self) -> bool:
        """Whether costs are exact integers."""
        return self.flow.dtype.kind == "i"

    def cost(self, permutation: Any) -> Cost:
        """Return the cost of one permutation, straight from the definition."""
        rows = as_permutations(permutation, self.n, "permutation")
        if len(rows) != 1:
            raise InputError(f"cost takes one permutation, not {len(rows)}: use gpuqap.costs")
        p = rows[0]
        parts = [
            (self.flow[block] * self.distance[p[block]].take(p, axis=1)).sum()
            for block in row_blocks(self.n, self.n)
        ]
        if self.linear is not None:
            parts.append(self.linear[np.arange(self.n), p].sum())
        cost: Cost = np.sum(parts).item()
        return cost

    @functools.cached_property
    def fingerprint(self) -> str:
        """A checksum of the numbers. The name plays no part."""
        digest = hashlib.sha256(f"{self.n} {self.flow.dtype.kind}".encode())
        for array in (self.flow, self.distance, self.linear):
            if array is not None:
                digest.update(array.astype(array.dtype.newbyteorder("<"), copy=False).data)
        return digest.hexdigest()

    def __repr__(self) -> str:
        return f"Problem(n={self.n}, name={self.name!r})"


def check_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a gpuqap.Problem, not {type(problem).__name__}: "
            "make one with gpuqap.Problem(flow, distance) or gpuqap.load(name)"
        )


def check_size(n: int, what: str) -> None:
    if not 1 <= n <= MAX_SIZE:
        raise InputError(f"{what} has size {n:,}, but the size must be from 1 to {MAX_SIZE:,}")


def _check_shapes(arrays: dict[str, Array]) -> None:
    for what, array in arrays.items():
        if array.ndim != 2 or array.shape[0] != array.shape[1]:
            raise InputError(f"{what} must be a square matrix, but its shape is {array.shape}")
        if array.shape != arrays["flow"].shape:
            raise InputError(
                f"flow has shape {arrays['flow'].shape} and {what} has shape {array.shape}, "
                "but they must be equal"
            )
    check_size(len(arrays["flow"]), "the problem")


def _freeze(array: Array, what: str, real: bool) -> Array:
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        i, j = np.argwhere(~np.isfinite(array))[0]
        raise InputError(f"{what}[{i}, {j}] is {array[i, j]}, but every entry must be finite")
    if array.dtype == np.uint64 and not real and array.max() >= 2**63:
        raise InputError(f"{what} holds {array.max()}, which does not fit in signed 64 bits")
    copy = np.array(array, np.float64 if real else np.int64, order="C")
    copy.flags.writeable = False
    return copy


def _check_range(problem: Problem) -> None:
    limit = 2.0**63 if problem.is_integer else 1e300
    span = cost_span(problem.flow, problem.distance, problem.linear, enough=limit)
    if not span < limit:
        cure = "Scale the numbers down" + (
            ", or give them as reals." if problem.is_integer else "."
        )
        raise InputError(
            f"costs or their differences could reach {span:.3g} and overflow 64 bits. {cure}"
        )
