"""Bounds on the cost of every assignment. Each is computed in float64; `combined` rounds them."""
