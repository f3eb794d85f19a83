"""A fast solver for the quadratic assignment problem. See docs/api.md."""

import importlib
import logging
from typing import TYPE_CHECKING, Any

from gpuqap.errors import DeviceError, Error, InfeasibleError, InputError, InputWarning
from gpuqap.version import __version__

if TYPE_CHECKING:
    from gpuqap import inversions, methods, related
    from gpuqap.batch import Batch
    from gpuqap.bounds.combined import lower_bound
    from gpuqap.instances.lookup import load
    from gpuqap.modeling.matching import match
    from gpuqap.problem import Problem
    from gpuqap.reports.stored import read_runs
    from gpuqap.result import Progress, Result
    from gpuqap.scipy_compat import quadratic_assignment
    from gpuqap.scoring import costs, swap_deltas
    from gpuqap.solver import solve

__all__ = [
    "Batch",
    "DeviceError",
    "Error",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "Problem",
    "Progress",
    "Result",
    "__version__",
    "costs",
    "inversions",
    "load",
    "lower_bound",
    "match",
    "methods",
    "quadratic_assignment",
    "read_runs",
    "related",
    "solve",
    "swap_deltas",
]

# Imported on first use, so that `gpuqap --help` waits for neither numpy nor numba.
_HOMES = {
    "Batch": "batch",
    "Problem": "problem",
    "Progress": "result",
    "Result": "result",
    "costs": "scoring",
    "load": "instances.lookup",
    "lower_bound": "bounds.combined",
    "match": "modeling.matching",
    "quadratic_assignment": "scipy_compat",
    "read_runs": "reports.stored",
    "solve": "solver",
    "swap_deltas": "scoring",
}

logging.getLogger(__name__).addHandler(logging.NullHandler())


def __getattr__(name: str) -> Any:
    if name in ("inversions", "methods", "related"):
        return importlib.import_module(f"gpuqap.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'gpuqap' has no attribute {name!r}")
    return getattr(importlib.import_module(f"gpuqap.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
