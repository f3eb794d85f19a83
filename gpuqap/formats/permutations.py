"""Files of permutations: .sln, .npy, .csv and .json. They are read a block at a time."""

import itertools
import json
import re
from collections.abc import Callable, Iterator
from typing import IO, Any

import numpy as np

from gpuqap.arrays import BLOCK_ENTRIES, Array, as_permutations, row_blocks, why_not_permutation
from gpuqap.errors import InputError
from gpuqap.formats.files import PathLike, extension, open_bytes, open_text
from gpuqap.formats.numbers import CHUNK_CHARACTERS, parse_numbers
from gpuqap.formats.qaplib import read_sln
from gpuqap.problem import Problem
from gpuqap.result import RESULT_FORMAT

_ROWS_OF_JSON = re.compile(r"\s*\[(?=\s*\[)")
_NEXT_ROW = re.compile(r"\s*(\[[^][]*\])\s*([],])")


def read_permutations(path: PathLike, problem: Problem) -> Iterator[Array]:
    """Yield the file's permutations in checked (m, n) blocks of a few megabytes."""
    if (reader := _READERS.get(extension(path))) is None:
        raise InputError(f"{path}: permutations are read from {', '.join(_READERS)} files")
    empty = True
    for block in reader(path, problem):
        empty = empty and not len(block)
        yield block
    if empty:
        raise InputError(f"{path}: the file is empty: it holds no permutation")


def read_one_permutation(path: PathLike, problem: Problem) -> Array:
    rows = np.concatenate(list(itertools.islice(read_permutations(path, problem), 2)))
    if len(rows) != 1:
        raise InputError(f"{path}: expected one permutation, but the file holds several")
    first: Array = rows[0]
    return first


def _read_sln(path: PathLike, problem: Problem) -> Iterator[Array]:
    yield read_sln(path, problem)[None]


def _read_npy(path: PathLike, problem: Problem) -> Iterator[Array]:
    n, npy = problem.n, np.lib.format
    with open_bytes(path) as file:
        try:
            is_first_version = npy.read_magic(file) == (1, 0)
            read_header = (
                npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
            )
            shape, by_column, dtype = read_header(file)
        except Exception as error:  # numpy's parser raises many kinds
            raise InputError(
                f"{path}: this is not a .npy file, or it is damaged: {error}"
            ) from None
        if dtype.kind not in "iuf" or len(shape) not in (1, 2) or shape[-1] != n:
            raise InputError(f"{path}: expected rows of {n} integers, not {dtype} of shape {shape}")
        count, data_start = (shape[0] if len(shape) == 2 else 1), file.tell()
        for first in range(0, count, step := max(1, BLOCK_ENTRIES // n)):
            rows = min(step, count - first)
            if by_column:
                columns = []
                for item in range(n):
                    file.seek(data_start + (item * count + first) * dtype.itemsize)
                    columns.append(file.read(rows * dtype.itemsize))
            content = b"".join(columns) if by_column else file.read(rows * n * dtype.itemsize)
            if len(content) < rows * n * dtype.itemsize:
                raise InputError(f"{path}: the file is cut off: its header promises {count:,} rows")
            block = np.frombuffer(content, dtype).reshape(
                (rows, n), order="F" if by_column else "C"
            )
            yield as_permutations(block, n, str(path), first)


def _read_csv(path: PathLike, problem: Problem) -> Iterator[Array]:
    n = problem.n
    with open_text(path) as file:
        lines = _cells_by_line(file, path, n)
        if (first := next(lines, None)) is None:
            return
        words = first[1].lower().split()
        if sorted(words) == ["item", "site"]:
            yield _from_pairs(list(itertools.islice(lines, n + 1)), words.index("item"), path, n)
            return
        lines = itertools.chain([first], lines)
        if len(words) == 1 < n:
            column = _parse_lines(list(itertools.islice(lines, n + 1)), 1, path)
            yield as_permutations(column[:, 0], n, str(path))[:1]
            return
        while block := list(itertools.islice(lines, max(1, BLOCK_ENTRIES // 4 // n))):
            rows = _parse_lines(block, n, path)
            wrong = (np.sort(rows, axis=1) != np.arange(n)).any(axis=1)
            if wrong.any():
                line, sites = block[wrong.argmax()][0], rows[wrong.argmax()].tolist()
                raise InputError(f"{path}, line {line}: {why_not_permutation(sites)}")
            yield rows.astype(np.int32)


def _cells_by_line(file: IO[str], path: PathLike, n: int) -> Iterator[tuple[int, str]]:
    """Yield the number of each line that is not blank, and its cells with spaces between them."""
    limit = 100 * n + 10_000
    for number, line in enumerate(iter(lambda: file.readline(limit), ""), 1):
        if len(line) == limit:
            raise InputError(f"{path}, line {number}: far too long for a row of {n} sites")
        cells = line.replace('"', " ").replace(";" if ";" in line else ",", " ").strip()
        if cells and not cells.startswith(("#", "sep=")):
            yield number, cells


def _parse_lines(lines: list[tuple[int, str]], width: int, path: PathLike) -> Array:
    for number, cells in lines:
        if (found := len(cells.split())) != width:
            parse_numbers(cells, path, number)
            raise InputError(f"{path}, line {number}: expected {width} numbers, found {found}")
    try:
        return parse_numbers("\n".join(cells for _, cells in lines), path).reshape(-1, width)
    except InputError:
        for number, cells in lines:  # again, to name the right line
            parse_numbers(cells, path, number)
        raise


def _from_pairs(lines: list[tuple[int, str]], item_column: int, path: PathLike, n: int) -> Array:
    pairs = _parse_lines(lines, 2, path)
    items, sites = pairs[:, item_column], pairs[:, 1 - item_column]
    if not np.array_equal(np.sort(items), np.arange(n)):
        raise InputError(f"{path}: the item column must list each of 0 to {n - 1} once")
    return as_permutations(sites[np.argsort(items)], n, str(path))


def _read_json(path: PathLike, problem: Problem) -> Iterator[Array]:
    with open_text(path) as file:
        text = file.read(CHUNK_CHARACTERS)
        if opening := _ROWS_OF_JSON.match(text):
            rows, done = _json_rows(file, text[opening.end() :], path), 0
            while block := list(itertools.islice(rows, max(1, BLOCK_ENTRIES // 4 // problem.n))):
                yield as_permutations(block, problem.n, str(path), done)
                done += len(block)
        elif text.strip():
            whole = as_permutations(_json_value(text + file.read(), path), problem.n, str(path))
            yield from (whole[block] for block in row_blocks(len(whole), problem.n))


def _json_value(text: str, path: PathLike) -> Any:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid JSON: {error}") from None
    if not isinstance(value, dict):
        return value
    if isinstance(value.get("format"), int) and value["format"] > RESULT_FORMAT:
        raise InputError(f"{path}: a newer gpuqap wrote this result. Upgrade.")
    for key in ("permutation", "permutations"):
        if key in value:
            return value[key]
    raise InputError(f'{path}: expected a list, or an object with a "permutation"')


def _json_rows(file: IO[str], text: str, path: PathLike) -> Iterator[Any]:
    """Yield the lists of a JSON list of lists, given the text after its first bracket."""
    at = 0
    for row in itertools.count():
        if len(text) - at < CHUNK_CHARACTERS:
            text, at = text[at:] + file.read(CHUNK_CHARACTERS), 0
        if (match := _NEXT_ROW.match(text, at)) is None:
            raise InputError(f"{path}, row {row}: the JSON is cut off, or this is no list of sites")
        yield _json_value(match[1], f"{path}, row {row}")
        at = match.end()
        if match[2] == "]":
            break
    if (text[at:] + file.read(CHUNK_CHARACTERS)).strip():
        raise InputError(f"{path}: this is not valid JSON: there is more after the list")


_READERS: dict[str, Callable[[PathLike, Problem], Iterator[Array]]] = {
    ".sln": _read_sln,
    ".npy": _read_npy,
    ".csv": _read_csv,
    ".tsv": _read_csv,
    ".txt": _read_csv,
    ".json": _read_json,
}
