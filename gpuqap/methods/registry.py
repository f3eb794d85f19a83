"""The one list of methods, which feeds the command line, the docs' check and the tests."""

import logging
from collections.abc import Mapping
from typing import Any

from gpuqap.errors import InputError, suggest
from gpuqap.methods import (
    Anneal,
    Atipr,
    Descent,
    EsVnd,
    Evolve,
    Exact,
    Fant,
    Grasp,
    GraspPr,
    Iris,
    Portfolio,
    Tabu,
    Vnd,
    exact,
)
from gpuqap.methods.base import BuiltIn, Method
from gpuqap.methods.restarts import Restarts

METHODS: dict[str, type[BuiltIn]] = {
    method.name: method
    for method in (
        Evolve,
        EsVnd,
        Vnd,
        Descent,
        Tabu,
        Anneal,
        Fant,
        Grasp,
        GraspPr,
        Iris,
        Atipr,
        Portfolio,
        Exact,
    )
}
AUTO = "auto"
AUTO_SUMMARY = f"Prove the optimum with exact up to n = {exact.MAX_SIZE}, and otherwise evolve."

_log = logging.getLogger(__name__)


def find(name: str) -> type[BuiltIn]:
    key = name.strip().lower().replace("_", "-")
    if key not in METHODS:
        names = [AUTO, *METHODS]
        raise InputError(
            f"unknown method {name!r}.{suggest(key, names)} The methods are {', '.join(names)}."
        )
    return METHODS[key]


def resolve(method: Any, parameters: Mapping[str, Any], n: int) -> Method:
    """Return the method that a name, a parameter object or a user's own object stands for."""
    if isinstance(method, str) and method.strip().lower() == AUTO:
        method = Exact.name if n <= exact.MAX_SIZE else Evolve.name
        _log.info("auto picks %s for n = %d", method, n)
    if isinstance(method, str):
        method = find(method)()
    if isinstance(method, BuiltIn):
        method = method.updated(parameters)
    elif parameters:
        raise InputError("parameters apply to built-in methods: set your own on its object")
    if isinstance(method, type) or not isinstance(method, Method):
        raise InputError(f"method must be a name, or an object with start and step, not {method!r}")
    return method


def require_multistart(method: Method) -> None:
    if not isinstance(method, Restarts):
        names = ", ".join(name for name, kind in METHODS.items() if issubclass(kind, Restarts))
        raise InputError(
            "the Bayesian rules count the local optima of independent restarts, and "
            f"{getattr(method, 'name', 'this method')} makes no such restarts. "
            f"Use another stop, or a multistart method: {names}."
        )
