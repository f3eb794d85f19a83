"""Printing: results on stdout, and everything else on stderr."""

import contextlib
import io
import json
import logging
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import gpuqap
from gpuqap.formats.text_tables import table

FAILED, BAD_INPUT, INFEASIBLE = 1, 2, 3  # exit statuses

_log = logging.getLogger("gpuqap")


def tolerate_any_text() -> None:
    """Keep a file name that the terminal cannot encode from ending a run."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def notify(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def complain(message: str) -> None:
    notify(f"error: {message}")


def threads_text(count: int) -> str:
    return f"{count} thread" + "s" * (count != 1)


def print_json(value: Any) -> None:
    print(json.dumps(value), flush=True)


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], numeric: Sequence[int]
) -> None:
    print(table(header, rows, numeric))


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        notify(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


@contextlib.contextmanager
def show_notices() -> Iterator[None]:
    """Show the library's log and its warnings as plain lines."""
    handler = _Notices()
    _log.addHandler(handler)
    _log.setLevel(logging.INFO)
    with warnings.catch_warnings():
        warnings.simplefilter("default", gpuqap.InputWarning)
        warnings.showwarning = lambda message, *_, **__: notify(f"warning: {message}")
        try:
            yield
        finally:
            _log.removeHandler(handler)
            _log.setLevel(logging.NOTSET)


def keep_quiet() -> None:
    """Show only warnings from now on."""
    _log.setLevel(logging.WARNING)
