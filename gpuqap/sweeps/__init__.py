"""Sweeps: many runs from one config into one database. docs/sweeps.md is the manual."""
