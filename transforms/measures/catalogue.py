"""The measures described: as a table, and as the pages of the manual."""

from collections.abc import Iterable

import polars as pl

from hedgescore.schemas.scores import MEASURES_TABLE
from hedgescore.schemas.table import Table
from hedgescore.transforms.measures import FAMILIES, MEASURES, UNITS, Measure
from hedgescore.transforms.measures.rulings import COMPARISONS, CONVENTIONS, RULINGS


def rulings_of(measure: Measure) -> str | None:
    return " ".join(f"Ruling {number}: {RULINGS[number]}" for number in measure.rulings) or None


def measures_table() -> pl.DataFrame:
    rows = [
        {
            **{key: getattr(m, key) for key in MEASURES_TABLE.dtypes if hasattr(m, key)},
            "measure": m.name,
            "unit": UNITS[m.unit],
            "rulings": rulings_of(m),
        }
        for m in MEASURES.values()
    ]
    return pl.DataFrame(rows, schema=MEASURES_TABLE.dtypes)


def facts_of(measure: Measure) -> dict[str, str]:
    """What the manual says of a measure, after its meaning."""
    return {
        "Formula": measure.formula,
        "Unit": UNITS[measure.unit],
        "Better": measure.better or "neither",
        "Null when": measure.null_when,
        **({"Not ranked when": measure.unfit_when} if measure.unfit else {}),
        "Source": measure.source,
        **{f"Ruling {number}": RULINGS[number] for number in measure.rulings},
    }


def entry(measure: Measure) -> str:
    facts = (f"- {label}: {_escaped(text)}" for label, text in facts_of(measure).items())
    return "\n".join([f"### `{measure.name}`", "", measure.meaning, "", *facts])


def measures_page() -> str:
    sections = [
        "# Measures",
        f"The {len(MEASURES)} measures are columns of `scores`. `hedgescore measures NAME` prints "
        "one. This page is generated from their declarations by `make docs`.",
        CONVENTIONS,
        COMPARISONS,
        "## Rulings",
        "Where a source is silent, unclear or wrong, these decide.",
        "\n".join(f"{number}. {text}" for number, text in RULINGS.items()),
    ]
    for family in FAMILIES.values():
        members = (entry(m) for m in MEASURES.values() if m.family == family.name)
        sections += [f"## {family.name}", family.notation, *members]
    return "\n\n".join(section.strip() for section in sections) + "\n"


def tables_page(tables: Iterable[Table]) -> str:
    sections = [
        "# Tables",
        "The tables of `warehouse.duckdb`. The same words are their SQL comments. This page is "
        "generated from their declarations by `make docs`.",
    ]
    first_with: dict[str, Table] = {}
    for table in tables:
        key = f" A row per {', '.join(f'`{name}`' for name in table.key)}." if table.key else ""
        sections += [f"## `{table.name}`", table.description + key]
        columns = table.columns
        if set(MEASURES) <= set(table.dtypes):
            like = first_with.setdefault("measures", table)
            shown = MEASURES if like is table else like.dtypes
            columns = tuple(column for column in columns if column.name not in shown)
            lead = "[every measure](measures.md)" if like is table else f"those of `{like.name}`"
            sections.append(f"Its columns are {lead}{', and:' if columns else '.'}")
        rows = [
            f"| `{c.name}` | {c.dtype} | {c.unit} | {_escaped(c.description)}"
            f"{f' One of: {_listed(c.values)}.' if c.values else ''} |"
            for c in columns
        ]
        if rows:
            sections.append("\n".join(["| column | type | unit | meaning |", "|-|-|-|-|", *rows]))
    return "\n\n".join(sections) + "\n"


def _listed(values: Iterable[str]) -> str:
    return ", ".join(f"`{value}`" for value in values)


def _escaped(text: str) -> str:
    return text.replace("*", r"\*").replace("|", r"\|")
