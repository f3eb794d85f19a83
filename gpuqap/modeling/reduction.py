"""Every variant as one plain problem: square, minimised, with nothing but a linear term added.

Pinned items leave, and what they add to the others becomes linear. Spare sites get idle items with
no flows. Maximising changes the sign. A ban is a penalty.
"""

import numpy as np

from gpuqap.arrays import Array, Cost
from gpuqap.backends.prepare import fold_diagonals
from gpuqap.errors import InputError
from gpuqap.magnitudes import cost_span, delta_limit
from gpuqap.problem import Problem


class Reduction:
    def __init__(
        self, problem: Problem, pins: bool = True, bans: bool = True, sign: bool = True
    ) -> None:
        """The flags say which of the problem's pins, bans and sign to take into account."""
        self.problem = problem
        self.sign = -1 if sign and problem.maximize else 1
        pinned = problem.pins if pins else {}
        self._pinned_items = np.array(list(pinned), np.int64)
        self._pinned_sites = np.array(list(pinned.values()), np.int64)
        self._items = np.setdiff1d(np.arange(problem.n), self._pinned_items)
        self._sites = np.setdiff1d(np.arange(problem.site_count), self._pinned_sites)
        self._constant: Cost = 0
        self.banned = self._free_bans() if bans and problem.forbidden else None
        """Which placements of the plain problem are forbidden, if any are."""
        changes = (
            pinned or self.sign < 0 or problem.site_count > problem.n or self.banned is not None
        )
        self.plain = self._reduce() if changes else problem

    def expand(self, plain: Array) -> Array:
        """Return the user's assignment for a permutation of the plain problem."""
        sites = np.empty(self.problem.n, np.int64)
        sites[self._pinned_items] = self._pinned_sites
        sites[self._items] = self._sites[plain[: len(self._items)]]
        return sites

    def contract(self, assignments: Array) -> Array:
        """Return plain permutations for rows that keep the pins. Idle items take what is left."""
        used = np.searchsorted(self._sites, assignments[:, self._items])
        if used.shape[1] == self.plain.n:
            return used.astype(np.int32)
        is_used = np.zeros((len(used), self.plain.n), bool)
        np.put_along_axis(is_used, used, True, axis=1)
        spare = np.nonzero(~is_used)[1].reshape(len(used), self.plain.n - used.shape[1])
        return np.hstack((used, spare)).astype(np.int32)

    def is_feasible(self, plain: Array) -> bool:
        return self.banned is None or not self.banned[np.arange(len(plain)), plain].any()

    def user_cost(self, plain_cost: Cost) -> Cost:
        return self.sign * plain_cost + self._constant

    def plain_cost(self, user_cost: float) -> float:
        return self.sign * (user_cost - self._constant)

    def _free_bans(self) -> Array | None:
        banned = np.zeros((self.problem.n, self.problem.site_count), bool)
        banned[tuple(np.array(self.problem.forbidden).T)] = True
        banned = banned[np.ix_(self._items, self._sites)]
        return _pad(banned, len(self._sites)) if banned.any() else None

    def _reduce(self) -> Problem:
        problem, items, sites = self.problem, self._items, self._sites
        size = max(1, len(sites))  # with everything pinned, one idle item remains
        flow = _pad(self.sign * problem.flow[np.ix_(items, items)], size)
        distance = _pad(problem.distance[np.ix_(sites, sites)], size)
        linear = None if problem.linear is None else problem.linear[np.ix_(items, sites)]
        if len(self._pinned_items):
            linear = self._pull_of_pins() + (0 if linear is None else linear)
        if linear is not None:
            linear = _pad(self.sign * linear, size)
        if self.banned is not None:
            penalty = _safe_penalty(flow, distance, linear, self.banned)
            if problem.is_integer and (penalty + 1) * size >= 2.0**61:
                raise InputError(
                    "the numbers are too large to add bans within 64 bits: scale them down"
                )
            step = int(penalty) + 1 if problem.is_integer else 1.01 * penalty or 1.0
            linear = self.banned * step + (0 if linear is None else linear)
        return Problem(flow, distance, linear)

    def _pull_of_pins(self) -> Array:
        """Return what each free item pays the pinned ones at each site. Note their own cost too."""
        flow, distance = self.problem.flow, self.problem.distance
        items, sites = self._pinned_items, self._pinned_sites
        self._constant = (flow[np.ix_(items, items)] * distance[np.ix_(sites, sites)]).sum().item()
        if self.problem.linear is not None:
            self._constant += self.problem.linear[items, sites].sum().item()
        flows = np.hstack((flow[np.ix_(self._items, items)], flow[np.ix_(items, self._items)].T))
        distances = np.vstack(
            (distance[np.ix_(self._sites, sites)].T, distance[np.ix_(sites, self._sites)])
        )
        if cost_span(flow, distance, None, enough=2**53) < 2**53:  # then BLAS is exact too
            flows, distances = flows.astype(float), distances.astype(float)
        return np.asarray(flows @ distances, flow.dtype)


def _safe_penalty(flow: Array, distance: Array, linear: Array | None, banned: Array) -> float:
    """Return a cost above which no optimum breaks a ban. A small one keeps the lanes narrow.

    Where one swap can always lift a ban without breaking another, the largest delta is enough.
    """
    items, sites = np.nonzero(banned)
    if (banned.sum(axis=1)[items] + banned.sum(axis=0)[sites]).max() <= len(banned):
        flow, distance = flow.astype(float), distance.astype(float)
        by_site = fold_diagonals(flow, distance, linear)
        return delta_limit([flow, flow.T], [distance, distance.T], by_site)
    return cost_span(flow, distance, linear, enough=0)


def _pad(matrix: Array, size: int) -> Array:
    return (
        matrix
        if matrix.shape == (size, size)
        else np.pad(matrix, [(0, size - k) for k in matrix.shape])
    )
