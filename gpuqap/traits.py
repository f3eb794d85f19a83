"""What can be measured of a problem's numbers, for a search to adapt itself to."""

import functools

import numpy as np

from gpuqap.arrays import Array, row_blocks
from gpuqap.magnitudes import integer_type, largest
from gpuqap_kernels.common.breeding import Blocks
from gpuqap_kernels.common.layout import Matrices
from gpuqap_kernels.common.sketch import Sketch

SAMPLE = 200  # rows and columns, from which the structure is told
STRUCTURED_FROM = 3.0  # a matrix of independent entries has about 2
DOMINATED_FROM = 1.5  # the flows' deviation over their mean
SPARSE_UP_TO = 0.2
MOST_NEAR = 128
BLOCK_SIZES = 3


class Traits:
    def __init__(self, matrices: Matrices) -> None:
        self._matrices, self.n = matrices, int(matrices.flow.shape[1])
        self._sides = [stack[:, :, : self.n] for stack in matrices[:2]]

    @functools.cached_property
    def densities(self) -> list[float]:
        """The share of the pairs that have a flow, and that have a distance."""
        return [float(side.any(axis=0).mean()) for side in self._sides]

    @functools.cached_property
    def structures(self) -> list[float]:
        """For each matrix, n over its effective rank: high for a plane's distances, or clusters."""
        step = -(-self.n // SAMPLE)
        return [_structure(side[0, ::step, ::step]) for side in self._sides]

    @property
    def is_sparse(self) -> bool:
        return min(self.densities) <= SPARSE_UP_TO

    @property
    def is_structured(self) -> bool:
        """Whether good permutations tend to share parts, unlike those of uniform random numbers."""
        return self.is_sparse or max(self.structures) >= STRUCTURED_FROM

    @property
    def is_flipped(self) -> bool:
        """Whether the matrix called distance is the one that looks like flows."""
        if self.is_sparse:
            return self.densities[1] < self.densities[0]
        return self.structures[0] > self.structures[1]

    @property
    def is_dominated(self) -> bool:
        """Whether a few of the flows are far above the rest, which no one temperature suits."""
        links = self._sides[self.is_flipped][0, :: -(-self.n // SAMPLE)].astype(float)
        sizes = abs(links[links != 0])
        return bool(sizes.size and sizes.std() >= DOMINATED_FROM * sizes.mean())

    @property
    def try_work(self) -> float:
        """The products that pricing one swap takes, without a table."""
        share = 2 * min(self.densities) if self.is_sparse else 1
        return share * self.n * len(self._sides[0])

    def sketch(self) -> Sketch:
        links, apart = self._sides[::-1] if self.is_flipped else self._sides
        narrow = (
            float if links.dtype.kind == "f" else integer_type(max(map(largest, self._sides)), 8)
        )
        nodes, linked = np.nonzero(links.any(axis=0) if self.is_sparse else np.zeros((0, 0), bool))
        starts = nodes.searchsorted(np.arange(self.n + 1))
        kinds = np.arange(self.n, dtype=np.int32) if self.is_flipped else self._matrices.kinds
        return Sketch(
            self.is_flipped,
            self.is_sparse,
            apart.astype(narrow, "C"),
            links[:, : 1 if self.is_sparse else self.n].astype(narrow, "C"),
            starts.astype(np.int64),
            linked.astype(np.uint32),
            links[:, nodes, linked].astype(narrow, "C"),
            _nearest(apart, -1 if links.sum(dtype=float) < 0 else 1),
            kinds,
        )

    def blocks(self) -> Blocks:
        kin, sizes = zip(*(_kin(side[0]) for side in self._sides), strict=True)
        return Blocks(np.array(kin, np.int32, order="C"), np.array(sizes, np.int32, order="C"))


def _structure(matrix: Array) -> float:
    n, centred = len(matrix), matrix / (float(abs(matrix.astype(float)).max()) or 1.0)
    np.fill_diagonal(centred, centred.sum(axis=1) / max(1, n - 1))
    centred -= centred.mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    gram = np.einsum("ik,jk->ij", centred, centred)
    return float(n * (gram**2).sum() / gram.trace() ** 2) if gram.trace() > 1e-18 else 0.0


def _nearest(apart: Array, sign: int) -> Array:
    """Order each place's others by what a typical link between them costs."""
    n = apart.shape[1]
    count, top = max(1, min(n - 1, MOST_NEAR)), largest(apart) or 1.0
    near, ties = np.empty((count, n), np.uint16), np.random.default_rng(0).permutation(n)
    for block in row_blocks(n, n):
        costs, own = apart[:, block].sum(axis=0, dtype=float), np.arange(n)[block]
        keys = np.rint(costs / top * (sign * 2**30)) * n + ties  # all different, so any sort agrees
        keys[own - block.start, own] = np.inf
        nearest = np.argpartition(keys, count - 1, axis=1)[:, :count]
        order = np.take_along_axis(keys, nearest, axis=1).argsort(axis=1)
        near[:, block] = np.take_along_axis(nearest, order, axis=1).T
    return near


def _kin(matrix: Array) -> tuple[Array, Array]:
    """Order the rows by their likeness to each, and find the widest gaps in that order."""
    n, scale = len(matrix), float(abs(matrix.astype(float)).max()) or 1.0
    rows = np.rint(matrix / scale * 2**16)  # whole numbers, so that every BLAS gives the same sums
    gram = rows @ rows.T
    unlike = np.sqrt(gram.diagonal()[:, None] + gram.diagonal() - 2 * gram)
    np.fill_diagonal(unlike, -1)
    kin = np.argsort(unlike, axis=1, kind="stable")
    gaps = np.diff(np.take_along_axis(unlike, kin, axis=1))[:, 1 : max(2, n // 3)]
    if not gaps.size:
        return kin, np.zeros((n, 1))
    return kin, 2 + np.argsort(-gaps, axis=1, kind="stable")[:, :BLOCK_SIZES]
