"""Detect the separator of delimited text, and split it into a grid."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import polars as pl

from hedgescore.schemas.errors import InputError
from hedgescore.schemas.options import ReadOptions, line_spans
from hedgescore.transforms.parsing.cells.dates import spelling
from hedgescore.transforms.parsing.cells.grid import Grid, check_shape, quoted, row_numbers
from hedgescore.transforms.parsing.containers.encodings import as_utf8
from hedgescore.transforms.parsing.notes import Notes

# A comma comes last: it also turns up inside numbers and names.
_SEPARATORS = {"\t": "tab", "|": "pipe", ";": "semicolon", ",": "comma"}
_VECTORISED_FROM_BYTES = 200_000
_SAMPLE_BYTES, _SAMPLE_LINES = 2_000_000, 300
_BATCH_ROWS = 100_000
_FIGURE = re.compile(r"[-+−(]?\d[\d.,]*\s?%?\)?")
_SWALLOWED_ROW = r"\n[^\n]*[,;|\t] ?-?\d+[.,]\d+%?(?:[,;|\t\n]|$)"
_MEND_QUOTE = "close the quotation mark"
# A separator wins over a later one if it divides this share of the lines that the best one does.
_NEARLY_AS_GOOD = 0.7


def read_text(data: bytes, file: str, options: ReadOptions, notes: Notes) -> Grid:
    data = as_utf8(data, options.encoding, file, notes).rstrip(b"\x1a")
    _check_is_a_table(data, file)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    try:
        return _divided(data, file, notes)
    except InputError:
        if not options.skip_rows:
            raise
    # Rows are skipped once they are cells, which is too late for a line that cannot be divided.
    lines, unread = data.split(b"\n"), Grid.of_rows([], file)
    for part, spans in map(line_spans, options.skip_rows):
        for first, last in spans if unread.is_called(part) else ():
            lines[first - 1 : last] = [b""] * len(lines[first - 1 : last])
    return _divided(b"\n".join(lines), file, notes)


def _bad_line(cause: str, ask: str, file: str, line: int, value: str | None = None) -> InputError:
    argument = quoted(Grid.of_rows([], file).in_part(line))
    remedy = f"Give --skip-rows {argument} to do without the line, or ask the vendor to {ask}"
    return InputError(cause, remedy, code="malformed_row", file=file, line=line, value=value)


def _divided(data: bytes, file: str, notes: Notes) -> Grid:
    sample = data[:_SAMPLE_BYTES].decode(errors="ignore").split("\n")[:_SAMPLE_LINES]
    separator = _separator(sample)
    if separator is None:
        notes.decide("separator", "spaces", "no comma, semicolon, tab or pipe divides the rows")
        return _split_at_spaces(data, file)
    notes.decide("separator", _SEPARATORS[separator], "it divides the rows into dates and numbers")
    check_shape(1, max(line.count(separator) for line in sample) + 1, file)
    is_large = len(data) >= _VECTORISED_FROM_BYTES
    grid = _split_vectorised(data, separator, sample, file) if is_large else None
    grid = grid or _split(data, separator, file)
    if b'"' in data:
        _refuse_swallowed_rows(grid)
    return grid


def _check_is_a_table(data: bytes, file: str) -> None:
    if (at := data.find(0)) >= 0:
        cause, line = "it has zero bytes, so it is damaged or is not text", data.count(b"\n", 0, at)
        remedy = "Fetch it again. If it is UTF-16, give --encoding utf-16-le or utf-16-be"
        raise InputError(cause, remedy, code="damaged_file", file=file, line=line + 1)
    if re.match(rb"\s*(<[?!a-zA-Z]|%PDF|[\[{]\s*[\"{\[])", data):
        cause = "this is HTML, XML, JSON or PDF, which hedgescore does not read"
        remedy = "Ask the vendor for CSV or xlsx, or save a copy of its table as one"
        raise InputError(cause, remedy, code="unsupported_format", file=file)


def _fields(line: str, separator: str) -> list[str]:
    return next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])


def _separator(sample: list[str]) -> str | None:
    """The separator that sets dates and numbers apart on most lines; None for spaces."""
    with_figures: Counter[str] = Counter()
    divided: Counter[str] = Counter()
    for line in sample:
        for separator in _SEPARATORS:
            fields = [field.strip() for field in _fields(line[:2000], separator)]
            if len(fields) > 1:
                divided[separator] += 1
                with_figures[separator] += any(_FIGURE.fullmatch(f) or spelling(f) for f in fields)
    starts = [words for line in sample if len(words := line[:200].split()) > 1]
    spaced = sum(bool(spelling(words[0]) and _FIGURE.fullmatch(words[1])) for words in starts)
    if spaced and spaced >= with_figures[","] and not any(with_figures[s] for s in "\t|;"):
        return None
    scores = with_figures if with_figures.total() else divided
    best = max(scores.values(), default=0)
    return next((s for s in _SEPARATORS if scores[s] and scores[s] >= _NEARLY_AS_GOOD * best), ",")


def _split_at_spaces(data: bytes, file: str) -> Grid:
    lines = data.decode().split("\n")
    rows = [line.split() for line in lines]
    dated = [at for at, row in enumerate(rows) if len(row) > 1 and spelling(row[0])]
    width = Counter(len(rows[at]) for at in dated).most_common(1)[0][0] if dated else 0
    for at in dated:
        if len(rows[at]) != width and _FIGURE.fullmatch(rows[at][1]):
            cause = f"the line has {len(rows[at])} cells where others have {width}, "
            cause += "and spaces do not show which is missing"
            raise _bad_line(cause, "send a file with commas", file, at + 1)
    for at in set(range(len(rows))).difference(dated):
        wide_apart = re.split(r"\s{2,}", lines[at].strip())
        cells = wide_apart if len(wide_apart) in (width, width - 1) else rows[at]
        if len(cells) == width - 1 and lines[at].startswith(" ") and at + 1 in dated[:1]:
            cells = ["", *cells]  # the header leaves the date column unnamed
        rows[at] = cells if len(cells) == width else [lines[at]]
    return Grid.of_rows(rows, file)


def _split_vectorised(data: bytes, separator: str, sample: list[str], file: str) -> Grid | None:
    """Split with polars, which is fast. None if the rows are too irregular for it."""
    if any(f'{separator} "' in line for line in sample):
        return None
    width = max(
        len(_fields(line, separator)) if '"' in line[:100_000] else line.count(separator) + 1
        for line in sample
    )
    line_count = data.count(b"\n") + (not data.endswith(b"\n"))
    check_shape(line_count, width, file)
    schema = {str(at): pl.String for at in range(width)}
    try:
        cells = pl.read_csv(
            data, has_header=False, separator=separator, schema=schema, missing_columns="insert"
        )
    except pl.exceptions.PolarsError:
        return None
    # With a row for every line, the row's number is the line's.
    if cells.height != line_count:
        return None
    grid = Grid.of_frame(cells, file)
    if not cells.to_series(width - 1).has_nulls():
        return grid
    # polars pads a short line without a word, so the separators are counted too.
    lines = pl.read_lines(data).to_series()
    if b'"' in data:
        lines = lines.str.replace_all(r'"[^"]*"', "")
    return replace(grid, cell_counts=lines.str.count_matches(separator, literal=True) + 1)


def _split(data: bytes, separator: str, file: str) -> Grid:
    records = _records(data, separator, file)
    parts, lines, counts = [], list[int](), list[int]()
    while batch := list(islice(records, _BATCH_ROWS)):
        parts.append(Grid.of_rows([row for _, row in batch], file).cells)
        lines += (line for line, _ in batch)
        counts += (len(row) for _, row in batch)
    cells = pl.concat(parts or [pl.DataFrame()], how="diagonal")
    return Grid(cells, row_numbers(lines), file, cell_counts=row_numbers(counts))


def _records(data: bytes, separator: str, file: str) -> Iterator[tuple[int, list[str]]]:
    # A quotation mark that is never closed takes in this last line too, which gives it away.
    end = "\0"
    text = io.TextIOWrapper(io.BytesIO(data + f"\n{end}".encode()), "utf-8", newline="\n")
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if row == [end]:
                return
            if row and row[-1].endswith(end):
                break
            yield line, row or [""]
            line = reader.line_num + 1
        cause = "a quotation mark is never closed"
    except csv.Error as error:
        cause = f"the line cannot be divided into cells ({error})"
    raise _bad_line(cause, _MEND_QUOTE, file, line)


def _refuse_swallowed_rows(grid: Grid) -> None:
    """Refuse a cell that holds rows of data, as one between two stray quotation marks does."""
    spans_lines = (grid.lines.diff().shift(-1).fill_null(2) > 1).arg_true()
    for at, row in grid.rows(spans_lines):
        for cell in row:
            if re.search(_SWALLOWED_ROW, cell):
                cause = "a quotation mark takes in rows of data"
                raise _bad_line(cause, _MEND_QUOTE, grid.file, grid.lines[at], cell)
