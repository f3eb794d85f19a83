"""What stays on the host, whichever device searches."""

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gpuqap_kernels.common.layout import Matrices

if TYPE_CHECKING:
    from gpuqap.backends.frank_wolfe import FrankWolfe
    from gpuqap.backends.protocol import Watcher


@dataclass
class Host:
    matrices: Matrices
    threads: int
    watcher: "Watcher"

    @functools.cached_property
    def frank_wolfe(self) -> "FrankWolfe":
        from gpuqap.backends.frank_wolfe import FrankWolfe

        return FrankWolfe(self.matrices, self.threads, self.watcher)
