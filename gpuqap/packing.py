"""Problems as few bytes, for our own worker processes. Nothing stored on disk is read this way."""

import io
import pickle
from typing import Any

import numpy as np

from gpuqap.arrays import Array
from gpuqap.backends.prepare import integer_type
from gpuqap.magnitudes import largest


class _NarrowingPickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if type(value) is not np.ndarray or value.dtype != np.int64 or not value.size:
            return NotImplemented
        top = largest(value)
        narrow = np.dtype(np.int8) if top < 128 else integer_type(top)
        return NotImplemented if narrow == value.dtype else (_widen, (value.astype(narrow),))


def _widen(array: Array) -> Array:
    return array.astype(np.int64)


def pack(problem: Any) -> bytes:
    buffer = io.BytesIO()
    _NarrowingPickler(buffer).dump(problem)
    return buffer.getvalue()


def unpack(packed: bytes) -> Any:
    return pickle.loads(packed)
