"""The command that shows how a file would be read."""

import glob
import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hedgescore import console
from hedgescore.commands.flags import (
    FormatOption,
    HomeOption,
)
from hedgescore.commands.reading_flags import as_rule, with_reading_flags
from hedgescore.commands.running import NEEDS_ATTENTION
from hedgescore.schemas.options import ReadOptions

if TYPE_CHECKING:
    import polars as pl

    from hedgescore.schemas.inputs import ParsedFile

app = typer.Typer()
_MOST_ROWS, _MOST_PAIRS = 30, 60


@app.command()
@with_reading_flags
def inspect(
    file: Annotated[Path, typer.Argument(help="The file to read.", readable=False)],
    home: HomeOption = None,
    form: FormatOption = "table",
    *,
    reading: ReadOptions,
) -> None:
    """Show how a file would be read, and why. Stores nothing."""
    from hedgescore.api.reading import frame_of
    from hedgescore.schemas.inputs import SKIPPED_SERIES
    from hedgescore.sql.home import DEFAULT_HOME, Home
    from hedgescore.sql.inbox.input_files import options_for, read_bytes
    from hedgescore.transforms.parsing import parse

    found = Home.locate(home, default=DEFAULT_HOME)
    parsed = parse(read_bytes(file), file.name, options_for(file, found, found.settings(), reading))
    for sentence in parsed.warnings:
        console.warn(sentence)
    rule = as_rule(glob.escape(file.name), reading) if reading.given() else None
    if form == "csv":
        console.show(frame_of(parsed).drop("aum", strict=False), "csv")
    elif form == "json":
        report = {
            "file": file.name,
            "role": parsed.role,
            "decisions": [asdict(decision) for decision in parsed.decisions],
            "warnings": parsed.warnings,
            "issues": _issues(parsed).to_dicts(),
            "series": _series(parsed).to_dicts(),
            "returns": parsed.returns.to_dicts(),
            "master": None if parsed.master is None else parsed.master.to_dicts(),
            "weights": parsed.weights.to_dicts(),
            "quotes": parsed.quotes.to_dicts(),
            "rule": rule,
        }
        sys.stdout.write(json.dumps(report, default=str) + "\n")
    else:
        _show(file.name, parsed)
        if rule:
            console.say("\nTo read it so every time, add this to hedgescore.toml:\n")
            for line in rule.splitlines():
                console.say(line)
    if SKIPPED_SERIES in parsed.issues["kind"]:
        raise typer.Exit(NEEDS_ATTENTION)


def _series(parsed: "ParsedFile") -> "pl.DataFrame":
    import polars as pl

    from hedgescore.api.reading import frame_of
    from hedgescore.transforms.parsing.exchange_rates import in_words

    if parsed.role == "master":
        return parsed.facts
    if parsed.role == "fx":
        pairs = parsed.quotes.group_by("pair", maintain_order=True).agg(
            months=pl.len(), first=pl.min("month"), last=pl.max("month"), rate=pl.last("rate")
        )
        latest = pl.Series("latest", map(in_words, pairs["pair"], pairs["rate"]), pl.String)
        return pairs.drop("rate").with_columns(latest)
    if parsed.role == "portfolio":
        by = [
            "portfolio",
            "date",
            *["amount_currency"] * bool(parsed.weights["amount_currency"].count()),
        ]
        weight, is_cash = pl.col("weight"), pl.col("series_id").is_null()
        return (
            frame_of(parsed)
            .group_by(by, maintain_order=True)
            .agg(
                holdings=pl.col("series_id").drop_nulls().n_unique(),
                largest=weight.filter(~is_cash).max(),
                invested=weight.filter(~is_cash).sum(),
                cash=weight.filter(is_cash).sum(),
                **{
                    name: pl.sum(name) for name in ("value", "flow") if parsed.weights[name].count()
                },
            )
        )
    month, ret = pl.col("month"), pl.col("ret")
    summary = parsed.returns.group_by("series_id").agg(
        months=pl.len(), first=month.min(), last=month.max(), worst=ret.min(), best=ret.max()
    )
    return parsed.facts.join(summary, on="series_id", maintain_order="left")


def _issues(parsed: "ParsedFile") -> "pl.DataFrame":
    """What the file shows, and what a run would find in its returns."""
    import polars as pl

    from hedgescore.transforms.intake.quality import find_issues

    facts = parsed.facts.select(
        "series_id",
        role=pl.lit(parsed.role),
        currency=pl.lit(None, pl.String),
        benchmark=pl.lit(None, pl.String),
    )
    return pl.concat([parsed.issues, find_issues(parsed.returns, facts)])


def _show(file: str, parsed: "ParsedFile") -> None:
    series, issues = _series(parsed), _issues(parsed)
    count = "" if parsed.role == "master" else f", {parsed.returns.height:,} monthly returns"
    if parsed.master is not None:
        count += f", and a master of {parsed.master.height:,} funds"
    what = "series"
    if parsed.role == "portfolio":
        what, count = "set(s) of weights", f" for {parsed.facts.height:,} portfolio(s)"
    if parsed.role == "fx":
        what, count = "currency pair(s)", f", {parsed.quotes.height:,} month-end rates"
    console.say(f"{file}: {series.height:,} {what}{count}\n")
    width = max(len(decision.topic) for decision in parsed.decisions)
    for decision in parsed.decisions:
        cited = f"; rule {decision.rule}" if decision.rule else ""
        console.say(f"{decision.topic:<{width}}  {decision.choice}  ({decision.evidence}{cited})")
    console.say("")
    shown = series.select(column for column in series if column.null_count() < series.height)
    percents = ("worst", "best", "largest", "invested", "cash")
    most = _MOST_PAIRS if parsed.role == "fx" else _MOST_ROWS
    console.show_table(shown.head(most), formats=dict.fromkeys(percents, console.percent))
    _say_rest(series.height - most, what)
    if issues.height:
        console.say("\nLeft out, or suspicious but possible:")
        for series_id, month, kind, detail in issues.head(_MOST_ROWS).iter_rows():
            place = " ".join(filter(None, (series_id, month and f"{month:%Y-%m}")))
            console.say(f"{kind}  {place}: {detail}")
        _say_rest(issues.height - _MOST_ROWS, "issues")


def _say_rest(count: int, what: str) -> None:
    if count > 0:
        console.say(f"and {count:,} more {what}; --format json lists all")
