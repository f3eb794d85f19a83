"""Steepest descent over swaps, restarted."""

from dataclasses import dataclass
from typing import Any, ClassVar

from gpuqap.batch import Scored
from gpuqap.methods.restarts import Restarts
from gpuqap.toolkit import Toolkit


@dataclass(frozen=True, kw_only=True)
class Descent(Restarts):
    """From random starts, make the best swap until none gains."""

    name: ClassVar[str] = "descent"

    def search(self, batch: Toolkit, starts: Any) -> Scored:
        return batch.descend(starts)
