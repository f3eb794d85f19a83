"""Kernels for the CPU: one thread to a walk, with its inner loops on vector lanes."""
