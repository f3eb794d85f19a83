"""GRASP for five problems beyond assignment. docs/grasp.md is the manual."""

from gpuqap.related.api import independent_set, max_sat, planarize, rings, set_cover
from gpuqap.related.result import Result

__all__ = ["Result", "independent_set", "max_sat", "planarize", "rings", "set_cover"]
