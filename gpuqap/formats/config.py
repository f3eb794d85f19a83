"""A run's options, from a TOML file."""

import tomllib
from typing import Any

from gpuqap.errors import InputError, suggest
from gpuqap.formats.files import PathLike, open_text

CONFIG_FORMAT = 1
MAX_CHARACTERS = 1 << 20

_KINDS: dict[str, tuple[str, tuple[type, ...]]] = {
    "method": ("a name in quotes", (str,)),
    "time": ("a number", (int, float)),
    "iterations": ("a whole number", (int,)),
    "target": ('a cost or "best-known"', (int, float, str)),
    "stall": ("a whole number", (int,)),
    "bayes": ('a rule such as "l3:4000"', (str,)),
    "seed": ("a whole number", (int,)),
    "threads": ("a whole number", (int,)),
    "device": ("a name in quotes", (str,)),
    "parameters": ("a table", (dict,)),
}


def read_config(path: PathLike) -> dict[str, Any]:
    """Return keyword arguments for `solve`."""
    with open_text(path) as file:
        text = file.read(MAX_CHARACTERS + 1)
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{path}: this file is too long to be a config")
    try:
        config = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid TOML: {error}") from None
    if (version := config.pop("format", CONFIG_FORMAT)) != CONFIG_FORMAT:
        raise InputError(f"{path}: config format {version!r} needs a newer gpuqap. Upgrade.")
    for key, value in config.items():
        if key not in _KINDS:
            raise InputError(
                f"{path}: unknown key {key!r}.{suggest(key, _KINDS)} The keys are "
                f"{', '.join(_KINDS)}; a method's own settings go under [parameters]."
            )
        if type(value) not in _KINDS[key][1]:
            raise InputError(f"{path}: {key} must be {_KINDS[key][0]}, not {value!r}")
    return config
