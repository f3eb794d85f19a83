"""Showing a run's progress: one live line on a terminal, and plain lines elsewhere."""

import contextlib
import sys
from collections.abc import Callable, Iterator

import gpuqap
from gpuqap_cli import terminal

Display = Callable[["gpuqap.Progress"], None]

LONGEST_SILENCE = 60.0


def describe(progress: "gpuqap.Progress") -> str:
    parts = [
        f"best {progress.cost:.12g}"
        if isinstance(progress.cost, float)
        else f"best {progress.cost}"
    ]
    if progress.gap_percent is not None:
        parts.append(f"gap {progress.gap_percent:.3f}%")
    parts.append(f"{progress.iterations:,} iterations")
    if progress.spent:
        parts.append(f"{progress.seconds * (1 / progress.spent - 1):.0f} s left")
    return "  ".join(parts)


@contextlib.contextmanager
def show_progress(quiet: bool) -> Iterator[Display | None]:
    if quiet:
        yield None
    elif sys.stderr.isatty():
        with _live_line() as display:
            yield display
    else:
        yield _plain_lines()


def _plain_lines() -> Display:
    """Write a line a second at first, and fewer as the run goes on, to keep logs short."""
    due = 0.0

    def display(progress: "gpuqap.Progress") -> None:
        nonlocal due
        if progress.seconds >= due:
            due = progress.seconds + min(max(1.0, progress.seconds / 10), LONGEST_SILENCE)
            terminal.notify(f"{progress.seconds:6.1f} s  {describe(progress)}")

    return display


@contextlib.contextmanager
def _live_line() -> Iterator[Display]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = (BarColumn(bar_width=16), TextColumn("{task.description}"))
    console = Console(file=sys.stderr)
    with Progress(*columns, console=console, auto_refresh=False, transient=True) as bar:
        task = bar.add_task("starting", total=None)

        def display(progress: "gpuqap.Progress") -> None:
            total = None if progress.spent is None else 1
            text = describe(progress)
            bar.update(task, description=text, total=total, completed=progress.spent, refresh=True)

        yield display
