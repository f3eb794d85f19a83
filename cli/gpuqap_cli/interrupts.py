"""Ctrl-C and SIGTERM: the status is 128 plus the signal's number, as in a shell."""

import contextlib
import signal
import sys
import threading
import time
from collections.abc import Iterator

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_ECHO_SECONDS = 1.0  # `timeout` and the like signal a process and then its group


def exit_on_signals() -> None:
    """Outside a search, unwind at once, so that half-written files are removed."""
    for number in _SIGNALS:
        signal.signal(number, lambda received, _: sys.exit(128 + received))


@contextlib.contextmanager
def finish_on_signals() -> Iterator[threading.Event]:
    """Let a signal set an event, and exit only after the block. A later Ctrl-C does not wait."""
    event, status, first_at = threading.Event(), 0, 0.0

    def note(number: int, _: object) -> None:
        nonlocal status, first_at
        if not status:
            status, first_at = 128 + number, time.monotonic()
            event.set()
        elif number == signal.SIGINT and time.monotonic() - first_at > _ECHO_SECONDS:
            sys.exit(status)

    previous = [signal.signal(number, note) for number in _SIGNALS]
    try:
        yield event
    finally:
        if not status:
            for number, handler in zip(_SIGNALS, previous, strict=True):
                signal.signal(number, handler)
    if status:
        sys.exit(status)
