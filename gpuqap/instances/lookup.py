"""Finding a problem by its path or its name."""

import os
from pathlib import Path

from gpuqap.errors import InputError, suggest, warn
from gpuqap.formats.files import PathLike, extension
from gpuqap.formats.qaplib import read_dat
from gpuqap.formats.tables.sources import BOOKS
from gpuqap.formats.tsplib import read_tsp
from gpuqap.instances import catalog, download
from gpuqap.instances.synthetic import generate_by_name
from gpuqap.instances.taillard import GENERATORS
from gpuqap.modeling.layout import Layout
from gpuqap.problem import Problem

_SUFFIXES = (".dat", ".dat.gz", ".qap")


def load(instance: PathLike) -> Problem:
    """Read a .dat, a .tsp or a workbook of flows and distances; or get an instance by name.

    A name is looked for in the folder GPUQAP_DATA, then generated if it can be, then taken from
    the cache, then downloaded.
    """
    if not isinstance(instance, str | os.PathLike):
        raise InputError(f"load takes a name or a path, not {type(instance).__name__}")
    path = os.path.expanduser(instance)
    is_name = isinstance(instance, str) and os.path.basename(path) == path
    if not is_name or (os.path.exists(path) and not os.path.isdir(path)):
        return _read_file(path)
    return load_by_name(path)


def _read_file(path: str) -> Problem:
    if extension(path) in (".tsp", ".atsp"):
        return read_tsp(path)
    if extension(path) in BOOKS:
        return Layout().read(path)
    if extension(path) in (".csv", ".tsv", ".npy", ".mtx"):
        raise InputError(
            f"{path} is one table. Give it as --flow, with --distance, --sites or --grid."
        )
    return read_dat(path)


def load_by_name(name: str) -> Problem:
    entry = catalog.entries().get(name.lower())
    if file := in_data_folder(name):
        problem = read_dat(file, entry.name if entry else name)
        if entry and catalog.identify(problem) != entry:
            warn(f"{file} does not hold the numbers of QAPLIB's {entry.name}; it is used as it is")
        return problem
    if generated := generate_by_name(name):
        return generated
    if entry is None:
        stem = name.partition(".")[0]
        raise InputError(
            f"{name!r} is neither a file nor the name of an instance."
            f"{suggest(stem, catalog.entries())} `gpuqap instances list` shows the names."
        )
    if entry.name in GENERATORS:
        return GENERATORS[entry.name]()
    return download.read_cached(entry) or download.download(entry)


def in_data_folder(name: str) -> Path | None:
    if not (folder := os.environ.get("GPUQAP_DATA")):
        return None
    files = [
        Path(folder).expanduser() / (stem + end)
        for stem in (name, name.lower())
        for end in _SUFFIXES
    ]
    return next((file for file in files if os.path.isfile(file)), None)


def data_folder_names() -> list[str]:
    if not (folder := os.environ.get("GPUQAP_DATA")):
        return []
    files = ((file, end) for end in _SUFFIXES for file in Path(folder).expanduser().glob(f"*{end}"))
    return sorted(file.name.removesuffix(end) for file, end in files)


def whereabouts(name: str) -> str:
    """Say where `load` would get a catalog instance from."""
    if in_data_folder(name):
        return "data folder"
    if name in GENERATORS:
        return "generated"
    return "cached" if download.cached_path(name).exists() else "download"
