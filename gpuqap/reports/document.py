"""A report's parts, in no particular format. All their text is plain."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar


@dataclass(frozen=True)
class Heading:
    kind: ClassVar[str] = "heading"
    text: str


@dataclass(frozen=True)
class Note:
    kind: ClassVar[str] = "note"
    text: str


@dataclass(frozen=True)
class Table:
    kind: ClassVar[str] = "table"
    header: list[str]
    rows: list[list[str]]
    text_columns: int = 1
    """The first so many hold names, and the rest numbers."""


@dataclass(frozen=True)
class Plot:
    kind: ClassVar[str] = "plot"
    name: str
    caption: str
    draw: Callable[[], Any]


Part = Heading | Note | Table | Plot


@dataclass(frozen=True)
class Document:
    title: str
    parts: list[Part]
