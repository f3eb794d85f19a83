"""The one list of methods, which feeds the command line, the docs' check and the tests."""

import dataclasses
import logging
from collections.abc import Mapping
from typing import Any

from gpuqap.errors import InputError, suggest
from gpuqap.methods import EsVnd, Evolve, Exact, Faq, Portfolio, exact
from gpuqap.methods.base import BuiltIn, Method
from gpuqap.methods.heuristics import HEURISTICS
from gpuqap.methods.restarts import Restarts
from gpuqap.modeling.reduction import Reduction
from gpuqap.modeling.tours import Tour

METHODS: dict[str, type[BuiltIn]] = HEURISTICS | {Portfolio.name: Portfolio, Exact.name: Exact}
AUTO = "auto"
AUTO_SUMMARY = "Pick exact for tiny problems, faq for large maximised ones, and otherwise evolve."
MAXIMISED_FAQ_FROM, MAXIMISED_FAQ_STARTS = 100, 16

_log = logging.getLogger(__name__)


def find(name: str) -> type[BuiltIn]:
    key = name.strip().lower().replace("_", "-")
    if key not in METHODS:
        names = [AUTO, *METHODS]
        raise InputError(
            f"unknown method {name!r}.{suggest(key, names)} The methods are {', '.join(names)}."
        )
    return METHODS[key]


def pick(reduction: Reduction) -> BuiltIn:
    """Choose by the size that is left to search, and by the kind of problem."""
    n, problem = reduction.plain.n, reduction.problem
    if n <= exact.MAX_SIZE:
        return Exact()
    if isinstance(problem, Tour):  # reversals and insertions are a tour's natural moves
        return EsVnd(vnd="systematic", mutation_rate=1, local_search_rate=1)
    if problem.maximize:  # mostly graph matching, where a relaxation often finds the true pairs
        return Faq() if n >= MAXIMISED_FAQ_FROM else Evolve(faq_starts=MAXIMISED_FAQ_STARTS)
    return Evolve()


def name_of(method: Method) -> str:
    return str(getattr(method, "name", type(method).__name__))


def parameters_of(method: Method) -> dict[str, Any]:
    if isinstance(method, BuiltIn):
        return method.values()
    return dataclasses.asdict(method) if dataclasses.is_dataclass(method) else {}


def resolve(
    method: Any, parameters: Mapping[str, Any], reduction: Reduction, announce: bool = True
) -> Method:
    """Return the method that a name, a parameter object or a user's own object stands for."""
    if isinstance(method, str) and method.strip().lower() == AUTO:
        method = pick(reduction)
        if announce:
            _log.info("auto picks %s for n = %d", method.name, reduction.plain.n)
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
            f"{name_of(method)} makes no such restarts. "
            f"Use another stop, or a multistart method: {names}."
        )
