"""What a run reports: its progress on the way, and its result at the end."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuqap.arrays import Array, Cost

RESULT_FORMAT = 1


def gap_percent(cost: Cost, reference: Cost | None) -> float | None:
    """Return how far `cost` lies above `reference`. Nothing is a percentage of zero."""
    return 100 * (cost - reference) / abs(reference) if reference else None


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A run's standing, as given to the `progress` callback about ten times a second."""

    seconds: float
    iterations: int
    cost: Cost
    gap_percent: float | None
    spent: float | None
    """The share of the time or iteration limit that is used up, if there is one."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The outcome of a search. docs/api.md explains each field."""

    instance: str | None
    n: int
    method: str
    parameters: dict[str, Any]
    device: str
    threads: int
    seed: int
    maximize: bool
    cost: Cost
    permutation: Array
    best_known: Cost | None
    gap_percent: float | None
    lower_bound: Cost | None
    upper_bound: Cost | None
    bound_gap_percent: float | None
    optimal: bool
    seconds: float
    iterations: int
    moves: int
    stopped_by: str
    history: list[tuple[float, Cost]] = dataclasses.field(repr=False)
    version: str
    # Only some runs have the rest, and JSON leaves them out otherwise.
    assignment: dict[Any, Any] | None = None
    start_cost: Cost | None = None
    saving: Cost | None = None
    alternatives: list[dict[str, Any]] | None = None
    tour: list[Any] | None = None
    edges: list[int] | None = None
    agreeing_edges: int | None = None
    isomorphic: bool | None = None
    bayes: dict[str, Any] | None = None
    members: dict[str, Cost | None] | None = None
    winner: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        absent = [
            f.name
            for f in dataclasses.fields(self)
            if f.default is None and getattr(self, f.name) is None
        ]
        present = {name: value for name, value in vars(self).items() if name not in absent}
        plain: dict[str, Any] = for_json(present | {"format": RESULT_FORMAT})
        return plain

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self.to_dict() == other.to_dict()


def for_json(value: Any, key: str = "") -> Any:
    if key == "assignment" and value is not None:
        return {str(item): str(site) for item, site in value.items()}
    if isinstance(value, dict):
        return {name: for_json(entry, name) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return [for_json(entry) for entry in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
