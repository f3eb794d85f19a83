"""What a GRASP run reports."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from gpuqap.arrays import Cost
from gpuqap.result import RESULT_FORMAT, for_json


@dataclass(frozen=True, kw_only=True)
class Result:
    """docs/grasp.md explains each field."""

    instance: str | None
    problem: str
    n: int
    method: str = "grasp"
    parameters: dict[str, Any]
    device: str = "cpu"
    threads: int
    seed: int
    maximize: bool
    cost: Cost
    feasible: bool
    solution: list[Any]
    details: dict[str, Any]
    best_known: Cost | None = None
    gap_percent: float | None = None
    lower_bound: Cost | None
    upper_bound: Cost | None
    optimal: bool
    seconds: float
    iterations: int
    moves: int
    stopped_by: str
    history: list[tuple[float, Cost]] = dataclasses.field(repr=False)
    bayes: dict[str, Any] | None
    version: str

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        plain: dict[str, Any] = for_json(vars(self) | {"format": RESULT_FORMAT})
        if self.bayes is None:
            del plain["bayes"]
        return plain
