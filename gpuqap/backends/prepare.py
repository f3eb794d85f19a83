"""Putting a problem into the form that kernels search, in the narrowest type that is safe."""

import math

import numpy as np

from gpuqap.arrays import Array
from gpuqap.machine import require_memory
from gpuqap.magnitudes import cost_span, delta_limit, largest
from gpuqap.problem import Problem
from gpuqap_kernels.common.layout import ROW_ALIGNMENT, Matrices

INTEGER_TYPES = (np.int16, np.int32, np.int64)
RELATIVE_TOLERANCE = 2.0**-42  # of the largest delta: far above the drift of a walk's table


def prepare(problem: Problem, narrowest_bits: int = 16) -> Matrices:
    require_memory(problem.n**2 * (24 if problem.is_integer else 48), "Preparing this problem")
    flow, distance, linear = _working_copies(problem)
    linear = fold_diagonals(flow, distance, linear)
    if np.array_equal(distance, distance.T):
        flows, distances = [flow + flow.T], [distance]
    elif np.array_equal(flow, flow.T):
        flows, distances = [flow], [distance + distance.T]
    else:
        flows, distances = [flow, flow.T], [distance, distance.T]
    linears = [np.zeros((1, problem.n), np.int16) if linear is None else linear]
    limit = delta_limit(flows, distances, linear)
    if flow.dtype.kind == "f":
        lane_type, tolerance = np.dtype(np.float64), limit * RELATIVE_TOLERANCE
        highest: float = math.inf
    else:
        entries = max(largest(array) for array in (flows[0], distances[0], linears[0]))
        lane_type, tolerance = integer_type(max(limit, entries, 2 ** (narrowest_bits - 2))), 0
        highest = int(np.iinfo(np.int64).max)
    in_use = flows[0].any(axis=0) | flows[0].any(axis=1) | linears[0].any(axis=0)
    active = int(np.flatnonzero(in_use).max(initial=0)) + 1
    stacks = [_stack(arrays, lane_type) for arrays in (flows, distances, linears)]
    return Matrices(stacks[0], stacks[1], stacks[2][0], tolerance, highest, active)


def integer_type(magnitude: float) -> np.dtype:
    """Return the narrowest type that holds +-magnitude, with its top value to spare."""
    fitting = (kind for kind in INTEGER_TYPES if magnitude < np.iinfo(kind).max)
    return np.dtype(next(fitting, np.int64))


def cost_type(matrices: Matrices) -> type[np.float64] | type[np.int64]:
    return np.float64 if matrices.flow.dtype.kind == "f" else np.int64


def _working_copies(problem: Problem) -> tuple[Array, Array, Array | None]:
    """Copy the arrays into a small type. Whole reals become integers, whose lanes are faster."""
    flow, distance, linear = problem.flow, problem.distance, problem.linear
    arrays = [array for array in (flow, distance, linear) if array is not None]
    if not problem.is_integer and not (
        all(largest(array) < 2**53 and np.array_equal(array, np.rint(array)) for array in arrays)
        and cost_span(flow, distance, linear, enough=2**53) < 2**53
    ):
        return flow.copy(), distance.copy(), linear
    room = integer_type(2 * max(largest(flow), largest(distance)))  # for a sum with the transpose
    return (
        flow.astype(room),
        distance.astype(room),
        None if linear is None else linear.astype(np.int64),
    )


def fold_diagonals(flow: Array, distance: Array, linear: Array | None) -> Array | None:
    """Zero the diagonals in place. Return the linear term to make up for it, by site and item."""
    wide = np.float64 if flow.dtype.kind == "f" else np.int64
    own_flows, own_distances = flow.diagonal().astype(wide), distance.diagonal().astype(wide)
    np.fill_diagonal(flow, 0)
    np.fill_diagonal(distance, 0)
    if not (own_flows.any() and own_distances.any()):
        return None if linear is None else linear.T
    folded = np.outer(own_distances, own_flows)
    return folded if linear is None else folded + linear.T


def _stack(arrays: list[Array], lane_type: np.dtype) -> Array:
    rows, n = arrays[0].shape
    stack = np.zeros((len(arrays), rows, n + -n % ROW_ALIGNMENT), lane_type)
    for layer, array in zip(stack, arrays, strict=True):
        layer[:, :n] = array
    return stack
