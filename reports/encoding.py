"""Frames as compact JSON for the browser: an object with an array for each column."""

import polars as pl

# Enough for every digit that a page shows. The workbook and the warehouse have them all.
_SIGNIFICANT_DIGITS = 6


def rounded(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(pl.col(pl.Float64).round(12).round_sig_figs(_SIGNIFICANT_DIGITS))


def columns_json(frame: pl.DataFrame) -> str:
    return frame.select(pl.all().implode()).write_ndjson().rstrip()


def object_json(members: dict[str, str]) -> str:
    """An object of members that are JSON already. The keys are ours, and need no escaping."""
    return "{" + ",".join(f'"{key}":{value}' for key, value in members.items()) + "}"


def safe_in_script(json: str) -> str:
    """The same JSON, with nothing in it that HTML would read as a tag or a comment."""
    return json.replace("<", "\\u003c")
