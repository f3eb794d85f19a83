"""Importing what only an extra installs."""

import importlib
from typing import Any

from gpuqap.errors import Error


class MissingExtraError(Error, ImportError):
    """The message has the install command."""


def import_extra(module: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]}: "
            f"run pip install '.[{extra}]' in gpuqap's folder"
        ) from error
