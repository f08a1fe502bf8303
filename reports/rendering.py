"""Render templates, encode frames as JSON for the browser, and write the files safely."""

import hashlib
import re
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path

import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from hedgescore.reports import formatting
from hedgescore.schemas.errors import StorageError
from hedgescore.sql.files import replacing

CHART_LIBRARY = "plotly.min.js"
SIGNATURE = "Written by hedgescore report, and replaced when it runs again."
"""Near the start of every file, so that a later run can tell its own files from the user's."""


def asset(name: str) -> str:
    """Read the text of a script or stylesheet: one of ours, or the chart library."""
    if name == CHART_LIBRARY:
        source = files("plotly") / "package_data" / name
    else:
        source = files("hedgescore.reports") / "static" / name
    return source.read_text(encoding="utf-8")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("hedgescore.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(formatting.FILTERS)
    environment.globals.update(signature=SIGNATURE, asset=lambda name: Markup(asset(name)))
    return environment


def render(
    template: str, scripts: Sequence[str] = (), *, standalone: bool, **values: object
) -> str:
    """Render a page. A standalone one embeds its scripts and styles, and links to no other."""
    page = _environment().get_template(template)
    return page.render(scripts=scripts, standalone=standalone, **values)


# Frames as compact JSON: an object with an array for each column

# Enough for every digit that a page shows. The workbook and the warehouse have them all.
_SIGNIFICANT_DIGITS = 6


def rounded(frame: pl.DataFrame) -> pl.DataFrame:
    """Round floats to the significant digits that pages need, which keeps the JSON small."""
    return frame.with_columns(pl.col(pl.Float64).round(12).round_sig_figs(_SIGNIFICANT_DIGITS))


def columns_json(frame: pl.DataFrame) -> str:
    """Encode a frame as a JSON object with an array for each column."""
    return frame.select(pl.all().implode()).write_ndjson().rstrip()


def object_json(members: dict[str, str]) -> str:
    """An object of members that are JSON already. The keys are ours, and need no escaping."""
    return "{" + ",".join(f'"{key}":{value}' for key, value in members.items()) + "}"


def safe_in_script(json: str) -> str:
    """Escape JSON for a script element, so that HTML reads no tag or comment in it."""
    return json.replace("<", "\\u003c")


# Writing files so that a reader never sees half of one


def replace_file(path: Path, content: bytes) -> None:
    """Write a file atomically, creating its folder if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path, durable=False) as draft:
        draft.write_bytes(content)


def fund_file_stem(series_id: str) -> str:
    """A file name that is safe on any system, and that no other id shares."""
    safe = re.sub(r"[^A-Za-z0-9_-]+", "-", series_id).strip("-")[:60]
    if safe == series_id:
        return f"fund-{safe}"
    return f"fund-{safe}-{hashlib.sha256(series_id.encode()).hexdigest()[:8]}"


def is_report_file(path: Path) -> bool:
    """Whether a report wrote this file, going by the SIGNATURE near its start."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return SIGNATURE.encode() in file.read(200)


def refuse_to_overwrite(path: Path) -> None:
    """Raise if `path` exists and is not a file that a report wrote."""
    if path.exists() and not is_report_file(path):
        raise StorageError(
            f"{path}: hedgescore did not write this, and will not replace it",
            "Move it, or choose another --output",
        )
