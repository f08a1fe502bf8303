"""Assign a table's columns to series: by --columns, by a row of names, or by header suffixes."""

import re
from dataclasses import dataclass, field

import polars as pl

from hedgescore.transforms.parsing.cells import vocabulary
from hedgescore.transforms.parsing.cells.grid import Grid
from hedgescore.transforms.parsing.cells.numbers import overflow
from hedgescore.transforms.parsing.cells.vocabulary import field_rank, kind_of, squeezed
from hedgescore.transforms.parsing.layouts.date_columns import DateColumns
from hedgescore.transforms.parsing.layouts.headers import Header, filled_right
from hedgescore.transforms.parsing.layouts.series_table import KEYS

Facts = dict[str, str]
NAME_COLUMNS = (
    "Say what each column holds with --columns, such as --columns date,ret,id,_, or by its header, "
    "such as --rename HEADER=ret"
)
_SUFFIX = re.compile(
    r"(?i)(.+?)[\s_.:-]+\(?(returns?|ror|ret|nav|vami|price|close|aum|assets|ytd)\)?"
    r"(\s*\(.*\)| ?%)?"
)


@dataclass
class SeriesColumns:
    """One series' columns: its numbers in `value`, and its level, AUM and so on in `beside`."""

    value: int
    holds: str | None = None
    beside: dict[str, int] = field(default_factory=dict)
    facts: Facts = field(default_factory=dict)

    @property
    def columns(self) -> list[int]:
        return [self.value, *self.beside.values()]


@dataclass
class Plan:
    """A table's series and, if it is long, the `keys` that say which series a row is of."""

    series: list[SeriesColumns]
    keys: dict[str, int] = field(default_factory=dict)


def given_plan(grid: Grid, kinds: list[str], header: Header, rows: pl.Series) -> Plan:
    """The plan that --columns gives."""
    bad = overflow(grid, range(len(kinds), grid.width), rows)
    cause = f"--columns names {len(kinds)} columns, but this row has more"
    remedy = "Name every column, with _ for those to skip, or give --skip-rows {line}"
    grid.refuse_any(bad, cause, remedy, code="malformed_row")
    places = {kind: [at for at, each in enumerate(kinds) if each == kind] for kind in set(kinds)}
    holds = "ret" if "ret" in places else "level"
    keys = {kind: places[kind][0] for kind in KEYS if kind in places} | grid.id_key
    values = places[holds]
    if len(values) == 1:
        beside = {k: at[0] for k, at in places.items() if k in ("level", "aum") and k != holds}
        name = "" if keys or kind_of(header.cell(values[0])) else header.cell(values[0])
        return Plan([SeriesColumns(values[0], holds, beside, {"name": name})], keys)
    if keys or not all(map(header.cell, values)):
        cause = f"--columns has {holds} {len(values)} times, which needs a header naming each"
        remedy = "Keep one of them and write _ for the others, and give --name"
        raise grid.refusal(cause, remedy, code="bad_option")
    names = {at: header.cell(at) for at in values}
    if header.names and len(set(names.values())) < len(names):
        groups = filled_right(header.names[-1])  # such as funds, over their share classes
        names = {at: f"{groups[at]} ({name})" for at, name in names.items()}
    return Plan([SeriesColumns(at, holds, {}, {"name": name}) for at, name in names.items()])


def facts_over(header: Header, columns: list[int]) -> dict[int, Facts]:
    """The name and facts of the series in each of `columns`."""
    headed = [col for col in columns if header.cell(col)]
    # A row above the header names the series only if it does so for each; else it is a title.
    naming = (r for r in header.names if len({r[c] for c in headed} - {""}) == len(headed) > 1)
    rows = {"name": next(naming, header.cells)} | header.facts
    facts = {c: {kind: row[c] for kind, row in rows.items() if row and row[c]} for c in columns}
    name = header.cell(headed[0]) if len(headed) == 1 else ""
    if vocabulary.stated_units(name) and vocabulary.is_unit(name):
        facts[headed[0]] = {k: fact for k, fact in facts[headed[0]].items() if fact != name}
    return facts


def column_groups(
    header: Header, kinds: dict[int, str], dates: DateColumns
) -> list[tuple[list[int], Facts]]:
    """The columns of each series, where headers such as NAV and ROR stand below its name."""
    rows = [*header.names, *(header.facts[key] for key in ("name", "id") if key in header.facts)]
    if not rows:
        return []
    columns = sorted(kinds.keys() | (dates.texts.keys() if len(dates.texts) > 1 else set()))
    namer = max(rows, key=lambda row: len({row[col] for col in columns} - {""}))
    headers = {col: cell for col in kinds if kinds[col] != "other" and (cell := header.cell(col))}
    by_name: dict[str, list[int]] = {}
    for col in (col for col in columns if namer[col]):
        by_name.setdefault(namer[col], []).append(col)
    names_all = all(namer[col] for col in headers)
    groups = list(by_name.values()) if names_all else _by_position(columns, namer, header)
    measures = {col for col, kind in kinds.items() if kind in ("ret", "level", "value")}
    fields = {col for col, h in headers.items() if field_rank(h) or vocabulary.is_side_field(h)}
    names = [col for col in headers if kinds[col] == "series" and col not in fields]
    if not measures or len(measures) < len(names):
        # Then the headers are fields only if every ticker has a known one, or the same one.
        own = [{headers[col] for col in group if col in headers} for group in groups]
        is_shared = len(own) > 1 and set.intersection(*own)
        if not is_shared and not (own[1:] and all(any(map(field_rank, each)) for each in own)):
            return []
        measures = set(headers)
    facts = [{kind: _first(row, g) for kind, row in header.facts.items()} for g in groups]
    for row in header.names:
        found = [_first(row, group) for group in groups if not measures.isdisjoint(group)]
        if all(found) and len(set(found)) == len(found):
            facts = [{"name": _first(row, g)} | f for g, f in zip(groups, facts, strict=True)]
            break
    groups = [[col for col in group if col in kinds] for group in groups]
    return [(group, each) for group, each in zip(groups, facts, strict=True) if group]


def _first(row: tuple[str, ...], columns: list[int]) -> str:
    return next((row[col] for col in columns if row[col]), "")


def _by_position(columns: list[int], names: tuple[str, ...], header: Header) -> list[list[int]]:
    """Group columns, ending each group where a header repeats or a second name appears."""
    groups: list[list[int]] = [[]]
    for col in columns:
        cell, name = header.cell(col), _first(names, groups[-1])
        repeats = cell and any(header.cell(other) == cell for other in groups[-1])
        if repeats or (name and names[col] not in ("", name)):
            groups.append([])
        groups[-1].append(col)
    return groups


def with_companions(named: dict[int, Facts]) -> list[SeriesColumns]:
    """A series for each column, except that `Alpha NAV` and `Alpha AUM` go with `Alpha`."""
    families: dict[str, list[tuple[str, int, str]]] = {}
    for col, facts in named.items():
        name = facts.get("name", "")
        found = _SUFFIX.fullmatch(name)
        stem, kind = (found[1], kind_of(found[2])) if found else (name, "")
        families.setdefault(squeezed(stem), []).append((kind, col, stem))
    series = []
    for family in families.values():
        returns = [member for member in family if member[0] in ("", "ret")]
        leads = returns or [member for member in family if member[0] == "level"]
        for kind, col, stem in leads:
            # A name may end in Return or Price by chance, so alone it settles nothing.
            alone = len(leads) > 1 or len(family) == 1
            beside = {} if alone else {k: at for k, at, _ in family if at != col}
            facts = named[col] | ({"name": stem} if beside else {})
            is_nav = kind == "level" and bool(re.search(r"(?i)nav|vami|close", facts["name"]))
            holds = "level" if is_nav else kind if beside else None
            series.append(SeriesColumns(col, holds or None, beside, facts))
    return sorted(series, key=lambda each: each.value)
