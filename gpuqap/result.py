"""What a run reports: its progress on the way, and its result at the end."""

import dataclasses
from dataclasses import dataclass
from typing import Any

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
    cost: Cost
    permutation: Array
    best_known: int | None
    gap_percent: float | None
    lower_bound: Cost | None
    bound_gap_percent: float | None
    optimal: bool
    seconds: float
    iterations: int
    moves: int
    stopped_by: str
    history: list[tuple[float, Cost]] = dataclasses.field(repr=False)
    bayes: dict[str, Any] | None
    members: dict[str, Cost | None] | None
    winner: str | None
    version: str

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        return vars(self) | {
            "permutation": self.permutation.tolist(),
            "history": [list(point) for point in self.history],
            "format": RESULT_FORMAT,
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self.to_dict() == other.to_dict()
