"""Print the league table, for `top` and `demo`."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import polars as pl

from hedgescore import console
from hedgescore.schemas.errors import DataError, suggest
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import FUNDS
from hedgescore.sql.database import identifier, literal
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots import defaults
from hedgescore.sql.snapshots.catalog import Snapshot
from hedgescore.sql.warehouse import querying
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.peers.caution_kinds import CAUTION_KINDS
from hedgescore.transforms.peers.peer_tables import PeerTables, peer_columns
from hedgescore.transforms.peers.ranks import (
    NEVER_LOST,
    UNDEFINED,
    League,
    league,
    rankable_measures,
)
from hedgescore.transforms.peers.skill import luck_label, luck_summary
from hedgescore.transforms.universe.common_labels import strategy_named

_UNFIT_SHOWN = 5
_MOST_SHOWN = 100
_CONTEXT = {"annual_return": "return", "volatility": "vol", "max_drawdown": "max dd"}
_LABELS = ("series_id", "name", "strategy")
_FLAGS = ("status", "has_backfill", "n_months")
_KINDS = pl.col("cautions").list.join(", ")
_Read = Callable[[str], pl.DataFrame]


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
    """Print the top series of the warehouse by one measure, and account for those not ranked."""
    rankable_measures([by], "--by")
    measures = list(dict.fromkeys([by, *_CONTEXT]))
    with querying.reading(home) as read:
        settings = _settings(home, read)
        funds = _columns(read, "funds", FUNDS.dtypes)
        scores = _columns(read, table, peer_columns(measures, settings))
        if by not in scores:
            raise DataError(
                f"--by: the warehouse has no {by}, as an earlier release scored it",
                "Run `hedgescore score`",
            )
        listed = pl.col("listing_basis") != "unknown" if table == "scores_ex_backfill" else True
        peers = _peers(funds.filter(listed), role, strategy)
        unlisted = _peers(funds, peers["role"][0], strategy).filter("is_primary", "is_survivor")
        unlisted = unlisted.join(peers, on="series_id", how="anti")
        window = _window(scores.join(peers, on="series_id", how="semi"), window)
        stored = partial(_stored, read, window)
        # The longest windows too, on which some cautions are judged.
        is_longest = pl.col("n_months") == pl.col("n_months").max().over("series_id")
        scores = scores.filter((pl.col("window_name") == window) | is_longest)
        peer_tables = PeerTables(scores, funds, settings, stored, table == "scores")
        rows = peer_tables.annotated_scores().filter(window_name=window)
    result = league(rows.join(peers, on="series_id", how="semi"), peers, by, settings)

    top = result.ranked.head(limit)
    shown = top.select(
        "rank", *_LABELS, *measures, *_FLAGS, "q_value", luck=luck_label(), cautions=_KINDS
    ).hstack(top.select("alpha_q_value", "passes"))
    kind = "funds" if peers["role"][0] == "fund" else "indices"
    if form == "table":
        who = f"{peers['strategy'][0]} " if strategy else ""
        title = (
            f"Top {len(shown)} of {len(result.ranked):,} {who}{kind} by {by}, {window}, "
            f"as of {scores['as_of'][0]:%Y-%m}"
        ) + (f", in {settings.currency_basis}" if settings.base_currency else "")
        _show(shown, measures, title)
    else:
        console.show(shown, form)
    tell = console.say if form == "table" else console.note
    for paragraph in (
        luck_summary(result.ranked, kind),
        _cautions(result, top),
        _unfit(result, by),
        _left_out(result, len(unlisted)),
    ):
        if paragraph:
            tell(f"\n{paragraph}")


def _settings(home: Home, read: _Read) -> Settings:
    name = read("select path from snapshots where status = 'latest'").item()
    return Snapshot(home, name).settings


def _columns(read: _Read, table: str, wanted: Collection[str]) -> pl.DataFrame:
    """Read a table's wanted columns, with defaults for those that an earlier release lacked."""
    held = read(f"describe {identifier(table)}")["column_name"].to_list()
    columns = [
        identifier(name) for name in held if name in wanted
    ] + defaults.missing_column_defaults(table, held)
    return read(f"select {', '.join(columns)} from {identifier(table)}")


def _stored(read: _Read, window: str, table: str) -> pl.DataFrame | None:
    if table not in read("show tables")["name"]:
        return None
    return read(f"from {identifier(table)} where window_name = {literal(window)}")


def _peers(funds: pl.DataFrame, role: str | None, strategy: str | None) -> pl.DataFrame:
    if strategy:
        known = funds["strategy"].drop_nulls().unique()
        if not (found := strategy_named(strategy, set(known))):
            raise DataError(f"--strategy: there is no {strategy!r}", suggest(strategy, known))
        funds = funds.filter(strategy=found)
    role = role or ("index" if len(funds) and "fund" not in funds["role"] else "fund")
    if (peers := funds.filter(role=role)).is_empty():
        raise DataError(f"There is no {role} to rank", "Try another --role, --strategy or --basis")
    return peers


def _window(scores: pl.DataFrame, asked: str | None) -> str:
    known = scores["window_name"].unique(maintain_order=True).to_list()
    current = set(scores.filter(pl.col("window_end") == pl.col("as_of"))["window_name"])
    preferred = [name for name in ("36m", "itd") if name in current]
    window = asked or next(iter(preferred + known), "36m")
    if window not in known:
        raise DataError(
            f"--window: none of these series is scored over {window!r}",
            "Their histories may be too short, or the setting `windows` may lack it. They have: "
            f"{', '.join(known)}",
        )
    return window


def _show(rows: pl.DataFrame, measures: list[str], title: str) -> None:
    def figure(q: pl.Expr) -> pl.Expr:
        return pl.when(q < 0.01).then(pl.lit("<0.01")).otherwise(q.cast(pl.Decimal(3, 2)).cast(str))

    of_alpha = pl.format(", alpha {}", figure(pl.col("alpha_q_value"))).fill_null("")
    luck = pl.format("{} (q {}{})", "passes", figure(pl.col("q_value")), of_alpha)
    rows = rows.with_columns(luck=luck).drop("alpha_q_value", "passes")
    empty = {
        "name": (rows["name"] == rows["series_id"]).all(),
        "strategy": rows["strategy"].is_null().all(),
        "luck": rows["luck"].is_null().all(),
        "cautions": (rows["cautions"] == "").all(),
    }
    rows = rows.drop(*_FLAGS, "q_value", *(name for name, is_empty in empty.items() if is_empty))
    headings = {"series_id": "id", "luck": "skill or luck"}
    headings |= {name: _CONTEXT[name] for name in measures[1:]}
    formats = {headings.get(name, name): _formatter(name) for name in measures}
    console.show_table(rows.rename(headings, strict=False), title, formats)


def _formatter(measure: str) -> Callable[[Any], str]:
    unit = MEASURES[measure].unit
    if unit in ("ratio", "score"):
        return "{:.2f}".format
    return str if unit == "months" else console.percent


def _cautions(result: League, top: pl.DataFrame) -> str:
    shown = set(top["cautions"].explode())
    lines = [f"  {kind}: {each.meaning}" for kind, each in CAUTION_KINDS.items() if kind in shown]
    lines += [f"  {kind}, for all: {CAUTION_KINDS[kind].meaning}" for kind in result.common]
    if result.ranked["window_start"].n_unique() > 1:
        lines.append("  The periods differ from one series to the next, and so did the markets.")
    return "\n".join(["Cautions:", *lines]) if lines else ""


def _unfit(result: League, by: str) -> str:
    measure, lines = MEASURES[by], []
    explained = {flaw.reason: f" ({flaw.when})" for flaw in measure.unfit}
    explained[UNDEFINED] = f" ({by} is null when {measure.null_when.replace('; ', ', or ')})"
    for (why,), rows in result.unfit.group_by("why", maintain_order=True):
        lines.append(f"{len(rows):,} not ranked: {why}{explained.get(str(why), '')}.")
        # One that never lost may be the best or the most suspicious, so it is named.
        listed = rows.head(_MOST_SHOWN if why == NEVER_LOST else _UNFIT_SHOWN)
        for row in listed.iter_rows(named=True):
            name = "" if row["name"] == row["series_id"] else f" {row['name']}"
            lines.append(f"  {row['series_id']}{name}: {why}, {row['annual_return']:.2%} a year")
        if len(rows) > len(listed):
            lines.append(f"  and {len(rows) - len(listed):,} more")
    return "\n".join(lines)


def _left_out(result: League, n_unlisted: int) -> str:
    counts = result.left_out | {"living with no known listing": n_unlisted}
    others = "; ".join(f"{count:,} {reason}" for reason, count in counts.items() if count)
    return others and f"Left out: {others}."
