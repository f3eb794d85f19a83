"""GRASP for five other problems, on the CPU. Nothing outside this package imports it."""
