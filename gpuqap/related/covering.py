"""The cheapest set cover, and its files."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from types import ModuleType
from typing import Any

import numpy as np

from gpuqap.arrays import Array, as_numbers
from gpuqap.errors import InputError
from gpuqap.formats.files import PathLike
from gpuqap.related import base
from gpuqap.related.base import Problem, Verdict, as_lists
from gpuqap.related.checkers import check_cover
from gpuqap.related.lines import Lines, stem_of
from gpuqap_kernels.related import covering

LAYOUTS = ("steiner", "or-library", "rail")


class SetCover(Problem):
    kind = "set-cover"

    def __init__(
        self, cells: Any, costs: Array, names: Sequence[Any], name: str | None = None
    ) -> None:
        """`cells` lists pairs of a row and a column that covers it. Every row has one."""
        self.cells = base.distinct_pairs(*np.array(cells, np.int64).reshape(-1, 2).T)
        self.name, self.n, self.names = name, len(costs), names
        self.rows = int(self.cells[:, 0].max(initial=-1)) + 1
        self.digits = base.decimal_digits(costs, float(costs.max(initial=0)))
        if costs.sum(dtype=float) * 10.0**self.digits >= 2**62:
            raise InputError(f"{name or 'costs'}: the costs add up to more than 64 bits hold")
        self._whole_costs = base.made_whole(costs, self.digits)
        self.costs = costs if self.digits else self._whole_costs

    def numbers(self) -> list[Any]:
        return [self.cells, self._whole_costs, self.digits]

    def kernel(self) -> ModuleType:
        return covering

    def compiled(self) -> covering.Matrix:
        row, column = self.cells.T
        lists = as_lists(row, column, self.rows), as_lists(column, row, self.n)
        return covering.Matrix(*lists, self._whole_costs.copy())

    def new_space(self) -> covering.Space:
        return covering.new_space(self.rows, self.n)

    def usual_work(self) -> int:
        return 20 * min(self.rows, 10 * self.n) + 2 * self.n

    def trivial(self) -> tuple[Array, int, int]:
        chosen = np.isin(np.arange(self.n), self.cells[:, 1])
        return chosen.astype(np.int32), 0, int(self._whole_costs[chosen].sum())

    def bound(self) -> int:
        """Each row must pay its share of some column that covers it."""
        row, column = self.cells.T
        shares, sizes = np.full(self.rows, np.inf), np.bincount(column)
        np.minimum.at(shares, row, self._whole_costs[column] / sizes[column])
        return int(np.ceil(shares.sum() * (1 - 1e-9)))

    def check(self, solution: Array) -> Verdict:
        return check_cover(self.cells, self.rows, self.costs, solution)

    def named(self, solution: Array) -> list[Any]:
        return [self.names[column] for column in np.flatnonzero(solution).tolist()]


def from_sets(sets: Mapping[Any, Iterable[Any]] | Iterable[Iterable[Any]], costs: Any) -> SetCover:
    rows: dict[Any, int] = {}
    try:
        named = dict(sets) if isinstance(sets, Mapping) else dict(enumerate(sets))
        cells = [
            (rows.setdefault(element, len(rows)), column)
            for column, members in enumerate(named.values())
            for element in (sorted(members, key=repr) if isinstance(members, set) else members)
        ]
        prices = [costs[name] for name in named] if isinstance(costs, Mapping) else costs
    except TypeError:
        raise InputError("sets must be a list or a dict of collections of elements") from None
    except KeyError as error:
        raise InputError(f"costs has no entry for the set {error}") from None
    prices = np.ones(len(named), int) if prices is None else as_numbers(prices, "costs")
    if prices.shape != (len(named),) or not (np.isfinite(prices) & (prices >= 0)).all():
        raise InputError(f"costs must be {len(named)} finite numbers, none of them negative")
    return SetCover(cells, prices, list(named))


def read_cover(path: PathLike, assumptions: Sequence[str] = ()) -> SetCover:
    """Read the layout that fits. If none does, complain of the one that the file looks like."""
    if wrong := set(assumptions) - set(LAYOUTS):
        raise InputError(f"for set-cover, --assume takes {', '.join(LAYOUTS)}, not {wrong.pop()!r}")
    lines = Lines(path)
    text = [(lines.number, words) for words in lines]
    if not text:
        raise InputError(f"{path}: it is empty")
    in_threes = sum(len(words) == 3 for _, words in text) >= 0.6 * (len(text) - 1)
    layouts = assumptions or (LAYOUTS if in_threes else LAYOUTS[1:])
    found = {}
    for layout in layouts:
        with contextlib.suppress(InputError):
            found[layout] = _Reader(lines, text).read(layout)
    if "or-library" in found:
        found.pop("rail", None)
    if len(found) > 1:
        raise InputError(
            f"{path}: it fits two layouts. Add --assume {' or --assume '.join(found)}."
        )
    cells, costs = next(iter(found.values()), None) or _Reader(lines, text).read(layouts[0])
    return SetCover(cells, np.array(costs), range(1, len(costs) + 1), stem_of(path))


class _Reader:
    def __init__(self, lines: Lines, text: list[tuple[int, list[str]]]) -> None:
        self._lines, self._text = lines, text
        self._words, self._header = self._each_word(), text[0][0]

    def read(self, layout: str) -> tuple[list[tuple[int, int]], list[Any]]:
        """Return the cells, counted from 0, and the costs."""
        first, second = self._lines.counts([self._next(), self._next()], base.MOST_ITEMS)
        if layout == "steiner":
            return self._triples(first, second), [1] * first
        cells, costs = [], []
        if layout == "rail":
            for column in range(second):
                costs.append(self._lines.amount(self._next(), "a cost"))
                cells += [(row - 1, column) for row in self._counted(first, "row")]
            for row in set(range(min(first, len(cells) + 1))) - {row for row, _ in cells}:
                raise self._lines.error(f"no column covers row {row + 1}", self._header)
        else:
            costs = [self._lines.amount(self._next(), "a cost") for _ in range(second)]
            for row in range(first):
                if not (columns := self._counted(second, "column")):
                    raise self._lines.error(f"no column covers row {row + 1}")
                cells += [(row, column - 1) for column in columns]
        if next(self._words, None) is not None:
            raise self._lines.error(f"there is more than the header, line {self._header}, counts")
        return cells, costs

    def _triples(self, columns: int, rows: int) -> list[tuple[int, int]]:
        lines, cells = self._lines, []
        for row, (lines.number, words) in enumerate(self._text[1:]):
            if len(words) != 3 or len(self._text[0][1]) != 2:
                raise lines.error("expected a triple of columns")
            cells += [(row, k - 1) for k in lines.within(lines.integers(words), columns, "column")]
        if rows != len(self._text) - 1:
            message = f"the header counts {rows:,} triples, but the file has {len(cells) // 3:,}"
            raise lines.error(message, self._header)
        return cells

    def _counted(self, most: int, what: str) -> list[int]:
        lines = self._lines
        (count,) = lines.integers([self._next()])
        if count < 0:
            raise lines.error(f"a count of {what}s cannot be {count}")
        return [lines.within(lines.integers([self._next()]), most, what)[0] for _ in range(count)]

    def _next(self) -> str:
        if (word := next(self._words, None)) is None:
            raise self._lines.error(f"the file ends before all that line {self._header} counts")
        return word

    def _each_word(self) -> Iterator[str]:
        for number, words in self._text:
            self._lines.number = number
            yield from words
