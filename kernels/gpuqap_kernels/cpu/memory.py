"""Memory for CPU kernels: aligned arrays, scratch on the stack, and signals between threads."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import DTypeLike

from gpuqap_kernels.common.jit import Array
from gpuqap_kernels.cpu.lanes import LINE_BYTES

# The threads of one call share an int64 array of signals. Its two live in separate cache lines.
NEXT_ROW, HALT = 0, 16
SIGNAL_COUNT = 24
PAGE_BYTES = 4096


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Return zeros that start on a cache line, with a spare page on either side.

    Kernels read a little past the end; and a core prefetches within a page, so that sharing one
    would take lines away from another thread.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 2 * PAGE_BYTES + LINE_BYTES, np.uint8)
    start = PAGE_BYTES + -raw.ctypes.data % LINE_BYTES
    return raw[start : start + size].view(dtype).reshape(shape)


def _signal(context: Any, builder: Any, kind: Any, signals: Any, slot: int) -> Any:
    return cgutils.gep(builder, context.make_array(kind)(context, builder, signals).data, slot)


@intrinsic
def claim(_: Any, signals: Any, count: Any) -> Any:
    """Reserve the next `count` rows for this thread, and return the first."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        counter = _signal(context, builder, signals, values[0], NEXT_ROW)
        return builder.atomic_rmw("add", counter, values[1], "monotonic")

    return types.int64(signals, types.int64), emit


@intrinsic
def halted(_: Any, signals: Any) -> Any:
    """Tell if the host has asked for an early return."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        flag = builder.load_atomic(
            _signal(context, builder, signals, values[0], HALT), "monotonic", 8
        )
        return cgutils.is_true(builder, flag)

    return types.boolean(signals), emit


@intrinsic(prefer_literal=True)
def stack_matrix(_: Any, like: Any, rows: Any, columns: Any) -> Any:
    """Return scratch of a constant shape and of another array's type, valid in this function."""
    kind, shape = types.Array(like.dtype, 2, "C"), (rows.literal_value, columns.literal_value)

    def emit(context: Any, builder: Any, *_: Any) -> Any:
        element, itemsize = context.get_data_type(like.dtype), like.dtype.bitwidth // 8
        matrix = context.make_array(kind)(context, builder)
        context.populate_array(
            matrix,
            data=cgutils.alloca_once(builder, element, size=math.prod(shape)),
            shape=[cgutils.intp_t(length) for length in shape],
            strides=[cgutils.intp_t(itemsize * step) for step in (shape[1], 1)],
            itemsize=itemsize,
            meminfo=None,
        )
        return matrix._getvalue()

    return kind(like, rows, columns), emit
