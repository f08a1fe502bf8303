"""The league table, as `top` and `demo` print it."""

from collections.abc import Callable
from typing import Any

import polars as pl

from hedgescore import console
from hedgescore.schemas.errors import DataError, suggest
from hedgescore.sql.database import identifier
from hedgescore.sql.home import Home
from hedgescore.sql.warehouse import querying
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.peers.league import League, league
from hedgescore.transforms.peers.ranks import rankable_measures
from hedgescore.transforms.universe.common_labels import strategy_named

_UNDEFINED_SHOWN = 10
_CONTEXT = {"annual_return": "return", "volatility": "vol", "max_drawdown": "max dd"}
_LABELS = ("series_id", "name", "strategy")
_FLAGS = ("status", "has_backfill", "n_months")
_OTHER_NEEDS = ("role", "as_of", "window_name", "window_end", "n_missing_months", "worst_month")


def show_league(
    home: Home,
    by: str = "sharpe_ratio",
    window: str | None = None,
    strategy: str | None = None,
    role: str | None = None,
    table: str = "scores",
    limit: int = 10,
    form: str = "table",
) -> None:
    rankable_measures([by], "--by")
    measures = list(dict.fromkeys([by, *_CONTEXT]))
    columns = dict.fromkeys([*_LABELS, *_FLAGS, *_OTHER_NEEDS, *measures])
    with querying.reading(home) as read:
        scores = read(f"select {', '.join(map(identifier, columns))} from {identifier(table)}")
        funds = read("select series_id, role, strategy, listing_basis from funds")
    if table == "scores_ex_backfill":
        funds = funds.filter(pl.col("listing_basis") != "unknown")
    peers = _peers(funds, role, strategy)
    scores = scores.join(peers, on="series_id", how="semi")
    window = _window(scores, window)
    result = league(scores.filter(window_name=window), len(peers), by)

    shown = result.ranked.head(limit).select("rank", *_LABELS, *measures, *_FLAGS)
    if form == "table":
        who = f"{peers['strategy'][0]} " if strategy else ""
        kind = "funds" if peers["role"][0] == "fund" else "indices"
        title = (
            f"Top {len(shown)} of {len(result.ranked):,} {who}{kind} by {by}, {window}, "
            f"as of {scores['as_of'][0]:%Y-%m}"
        )
        _show(shown, measures, title)
    else:
        console.show(shown, form)
    _account_for_the_rest(result, by, form)


def _peers(funds: pl.DataFrame, role: str | None, strategy: str | None) -> pl.DataFrame:
    if strategy:
        known = funds["strategy"].drop_nulls().unique()
        if not (found := strategy_named(strategy, set(known))):
            raise DataError(f"--strategy: there is no {strategy!r}. {suggest(strategy, known)}")
        funds = funds.filter(strategy=found)
    role = role or ("index" if len(funds) and "fund" not in funds["role"] else "fund")
    if (peers := funds.filter(role=role)).is_empty():
        raise DataError(f"There is no {role} to rank. Try another --role, --strategy or --basis.")
    return peers


def _window(scores: pl.DataFrame, asked: str | None) -> str:
    known = scores["window_name"].unique(maintain_order=True).to_list()
    current = set(scores.filter(pl.col("window_end") == pl.col("as_of"))["window_name"])
    preferred = [name for name in ("36m", "itd") if name in current]
    window = asked or next(iter(preferred + known), "36m")
    if window not in known:
        raise DataError(
            f"--window: none of these series is scored over {window!r}. Their histories may be "
            f"too short, or the setting `windows` may lack it. They have: {', '.join(known)}."
        )
    return window


def _show(rows: pl.DataFrame, measures: list[str], title: str) -> None:
    words = (
        pl.when(pl.col("status") == "dead").then(pl.lit("dead")),
        pl.when("has_backfill").then(pl.lit("backfill")),
    )
    rows = rows.with_columns(note=pl.concat_str(words, separator=", ", ignore_nulls=True))
    idle = {
        "name": (rows["name"] == rows["series_id"]).all(),
        "strategy": rows["strategy"].is_null().all(),
        "note": (rows["note"] == "").all(),
    }
    rows = rows.drop(*_FLAGS, *(name for name, is_idle in idle.items() if is_idle))
    headings = {"series_id": "id"} | {name: _CONTEXT[name] for name in measures[1:]}
    formats = {headings.get(name, name): _spelling(name) for name in measures}
    console.show_table(rows.rename(headings), title, formats)


def _spelling(measure: str) -> Callable[[Any], str]:
    unit = MEASURES[measure].unit
    if unit in ("ratio", "score"):
        return "{:.2f}".format
    return str if unit == "months" else console.percent


def _account_for_the_rest(result: League, by: str, form: str) -> None:
    tell = console.say if form == "table" else console.note
    if count := len(result.undefined):
        causes = MEASURES[by].null_when.replace("; ", ", or ")
        tell(f"\n{count:,} not ranked: {by} is null when {causes}.")
        never_lost = result.undefined.filter(why="no losing month").height
        listed = result.undefined.head(max(_UNDEFINED_SHOWN, min(never_lost, 100)))
        for row in listed.iter_rows(named=True):
            name = "" if row["name"] == row["series_id"] else f" {row['name']}"
            why = f"{row['why']}, " if row["why"] != "undefined" else ""
            tell(f"  {row['series_id']}{name}: {why}{row['annual_return']:.2%} a year")
        if count > len(listed):
            tell(f"  and {count - len(listed):,} more")
    if result.left_out:
        others = ", ".join(f"{count:,} {reason}" for reason, count in result.left_out.items())
        tell(f"\nLeft out: {others}.")
