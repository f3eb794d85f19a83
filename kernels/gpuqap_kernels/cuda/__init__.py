"""Kernels for NVIDIA cards: one block to a walk. Only `limits` works without numba-cuda."""
