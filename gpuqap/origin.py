"""Where a run begins: at a seed, or at its checkpoint."""

import logging
import secrets
from dataclasses import dataclass
from typing import Any, Self

from gpuqap.formats.checkpoint import Checkpoint, CheckpointFile
from gpuqap.formats.files import PathLike
from gpuqap.monitor import Monitor
from gpuqap.options import check_number
from gpuqap.runner import Search

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Origin:
    seed: int
    file: CheckpointFile | None
    saved: Checkpoint | None

    @classmethod
    def of(
        cls, seed: int | None, path: PathLike | CheckpointFile | None, identity: dict[str, Any]
    ) -> Self:
        """Take the checkpoint's seed if there is one to resume, or else the user's, or draw one."""
        if seed is not None:
            check_number("seed", seed, int, low=0, high=2**64 - 1)
        file = path if path is None or isinstance(path, CheckpointFile) else CheckpointFile(path)
        if file and (saved := file.open(identity, seed)):
            return cls(int(file.seed), file, saved)
        return cls(secrets.randbelow(2**31) if seed is None else int(seed), file, None)

    def begin(self, search: Search, monitor: Monitor, parameters: dict[str, Any]) -> None:
        """Note in the checkpoint what the run has settled on, and restore what was saved."""
        if self.file is None:
            return
        self.file.seed, self.file.parameters = self.seed, parameters
        if saved := self.saved:
            done = f"{saved.tally.iterations:,}"
            _log.info("resuming %s after %s iterations", self.file.path, done)
            search.restore(saved.arrays, saved.tally.moves)
            monitor.resume(saved.tally, saved.seconds, saved.history)
