"""What the parts of the toolkit share."""

import numpy as np

from gpuqap.arrays import Array
from gpuqap.backends.protocol import DeviceArray
from gpuqap.batch import Batch


class TrustedBatch(Batch):
    """A batch for our own methods, whose permutations need no checking."""

    @property
    def active(self) -> int:
        """The items that are not idle, which are all that tell two permutations apart."""
        active: int = self._backend.matrices.active
        return active

    def _rows(self, permutations: DeviceArray) -> DeviceArray:
        return self.xp.ascontiguousarray(permutations, np.int32)

    def pair_weights(self) -> tuple[Array, Array]:
        """Return the flow and the distance on the host; one may have had its transpose added."""
        flow, distance = (part[0, :, : self.n] for part in self._backend.host.matrices[:2])
        return flow, distance
