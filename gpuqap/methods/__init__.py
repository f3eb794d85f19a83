"""The searches, each a frozen dataclass of its parameters. Pass one to `gpuqap.solve`."""

from gpuqap.methods.descent import Descent
from gpuqap.methods.es_vnd import EsVnd
from gpuqap.methods.evolve import Evolve
from gpuqap.methods.exact import Exact
from gpuqap.methods.tabu import Tabu
from gpuqap.methods.vnd import Vnd

__all__ = ["Descent", "EsVnd", "Evolve", "Exact", "Tabu", "Vnd"]
