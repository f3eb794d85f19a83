"""The choice of device. CUDA is touched only once a card is really wanted."""

import functools
import logging
import re

from gpuqap.backends import selfcheck
from gpuqap.backends.cards import Card, NoDriverError, find_cards
from gpuqap.backends.cpu import CpuBackend
from gpuqap.backends.protocol import Backend, Halted, Watcher
from gpuqap.errors import DeviceError, InputError
from gpuqap.machine import usable_cores
from gpuqap.options import check_number
from gpuqap.problem import Problem

MAX_THREADS = 1024

# When `auto` takes a card. These are reasoned, not measured: see docs/gpu.md.
CARD_SIZES = range(32, 513)
CARD_WALKS_PER_THREAD = 4
FEWEST_CARD_WALKS = 64
SHORTEST_CARD_SECONDS = 3.0
CPU_PAIRS_PER_SECOND = 5e9

_log = logging.getLogger(__name__)


def check_threads(threads: int | None) -> int:
    if threads is None:
        return usable_cores()
    check_number("threads", threads, int, low=1, high=MAX_THREADS)
    return int(threads)


def pays_on_a_card(n: int, walks: int, swaps: float, seconds: float | None, threads: int) -> bool:
    """Tell if a job of so many walks at once, and swaps in all, is wide and long enough."""
    on_cpu = swaps * n * n / 2 / (threads * CPU_PAIRS_PER_SECOND)
    wide = walks >= max(FEWEST_CARD_WALKS, CARD_WALKS_PER_THREAD * threads)
    return n in CARD_SIZES and wide and min(on_cpu, seconds or on_cpu) >= SHORTEST_CARD_SECONDS


def open_backend(
    problem: Problem, device: str, threads: int, watcher: Watcher, is_large: bool = False
) -> Backend:
    """Load a problem on a device. `auto` tries the first card only if the job `is_large`."""
    if not (match := re.fullmatch(r"auto|cpu|gpu(?::([0-9]{1,4}))?", str(device))):
        raise InputError(f"device must be auto, cpu, gpu or a card such as gpu:1, not {device!r}")
    if device == "cpu" or (device == "auto" and not is_large):
        return CpuBackend(problem, threads, watcher)
    try:
        card = _pick(int(match[1] or 0))
        check = functools.partial(selfcheck.require_sound, card)
        watcher.off_the_clock(check, slow=selfcheck.recall(card) is None and selfcheck.has_extra())
        return selfcheck.open_card(problem, card, threads, watcher)
    except Halted:  # interrupted during the check, so the run will end at once anyway
        pass
    except DeviceError as error:
        if device != "auto":
            raise DeviceError(f"cannot use {device}: {error}. Or use --device cpu.") from error
        _tell("using the CPU, since %s", error)
    return CpuBackend(problem, threads, watcher)


def working_cards() -> list[Card]:
    """Return the cards that pass their check, and log why any others do not."""
    working = []
    try:
        cards = find_cards()
    except DeviceError as error:
        _tell("no card is used, since %s", error)
        return []
    for card in cards:
        try:
            selfcheck.require_sound(card)
            working.append(card)
        except DeviceError as error:
            _tell(f"{card.device} is not used, since %s", error)
    return working


def _pick(index: int) -> Card:
    cards = find_cards()
    if index >= len(cards):
        names = ", ".join(f"gpu:{card.index} ({card.name})" for card in cards)
        raise DeviceError(f"the only cards are {names}")
    return cards[index]


def _tell(message: str, error: DeviceError) -> None:
    _log.log(logging.INFO if isinstance(error, NoDriverError) else logging.WARNING, message, error)
