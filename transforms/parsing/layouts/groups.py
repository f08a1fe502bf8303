"""Wide tables that give a series several columns, or several rows of header."""

import re

from hedgescore.transforms.parsing.cells.vocabulary import is_unit, kind_of, squeezed, stated_units
from hedgescore.transforms.parsing.layouts.column_plan import SeriesColumns
from hedgescore.transforms.parsing.layouts.date_columns import DateColumns
from hedgescore.transforms.parsing.layouts.headers import Header

Facts = dict[str, str]
_SUFFIX = re.compile(
    r"(?i)(.+?)[\s_.:-]+\(?(returns?|ror|ret|nav|vami|price|close|aum|assets|ytd)\)?"
    r"(\s*\(.*\)| ?%)?"
)


def facts_over(header: Header, columns: list[int]) -> dict[int, Facts]:
    """The name and facts of the series in each of `columns`."""
    headed = [col for col in columns if header.cell(col)]
    # A row above the header names the series only if it does so for each; else it is a title.
    naming = (
        row for row in header.names if len({row[col] for col in headed} - {""}) == len(headed) > 1
    )
    rows = {"name": next(naming, header.cells)} | header.facts
    facts = {
        col: {kind: row[col] for kind, row in rows.items() if row and row[col]} for col in columns
    }
    if len(headed) == 1 and is_unit(name := header.cell(headed[0])) and stated_units(name):
        facts[headed[0]] = {k: fact for k, fact in facts[headed[0]].items() if fact != name}
    return facts


def column_groups(
    header: Header, kinds: dict[int, str], dates: DateColumns
) -> list[tuple[list[int], Facts]]:
    """The columns of each series, where headers such as NAV and ROR stand below its name."""
    rows = [*header.names, *(header.facts[key] for key in ("name", "id") if key in header.facts)]
    measures = {col for col, kind in kinds.items() if kind in ("ret", "level", "value")}
    if not rows or not measures:
        return []
    if len(measures) < sum(kind == "series" and bool(header.cell(c)) for c, kind in kinds.items()):
        return []
    columns = sorted(kinds.keys() | (dates.texts.keys() if len(dates.texts) > 1 else set()))
    namer = max(rows, key=lambda row: len({row[col] for col in columns} - {""}))
    names_all = all(
        namer[col] for col, kind in kinds.items() if kind != "other" and header.cell(col)
    )
    groups = _by_name(columns, namer) if names_all else _by_position(columns, namer, header)
    facts = [{kind: _first(row, g) for kind, row in header.facts.items()} for g in groups]
    for row in header.names:
        names = [_first(row, group) for group in groups if not measures.isdisjoint(group)]
        if all(names) and len(set(names)) == len(names):
            facts = [{"name": _first(row, g)} | f for g, f in zip(groups, facts, strict=True)]
            break
    groups = [[col for col in group if col in kinds] for group in groups]
    return [(group, each) for group, each in zip(groups, facts, strict=True) if group]


def _first(row: tuple[str, ...], columns: list[int]) -> str:
    return next((row[col] for col in columns if row[col]), "")


def _by_name(columns: list[int], names: tuple[str, ...]) -> list[list[int]]:
    groups: dict[str, list[int]] = {}
    for col in columns:
        if names[col]:
            groups.setdefault(names[col], []).append(col)
    return list(groups.values())


def _by_position(columns: list[int], names: tuple[str, ...], header: Header) -> list[list[int]]:
    """A group ends where a header comes round again, or a second name appears."""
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
