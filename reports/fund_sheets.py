"""Gather the data of the fund sheets.

One page draws any fund, from a file that holds a batch of them.
"""

from collections.abc import Iterator
from typing import Any

import polars as pl

from hedgescore.reports.context import BASES, AuditIssues, ReportContext
from hedgescore.reports.formatting import event_title
from hedgescore.reports.league_page import shown_percentile
from hedgescore.reports.rendering import columns_json, object_json, rounded
from hedgescore.schemas.months import month_index
from hedgescore.schemas.universe import MASTER_NUMBERS
from hedgescore.transforms.peers.ranks import why_unranked
from hedgescore.transforms.universe.coverage import rate_users
from hedgescore.transforms.universe.links.deduplicate import source_disagreements

FUNDS_PER_FILE = 50

_MOST_ISSUES = 12
_MONTH_NUMBER = month_index(pl.col("month"))


def sheet_values(context: ReportContext) -> dict[str, Any]:
    """Gather the values that the fund sheet's script needs for every fund."""
    settings, universe = context.snapshot.settings, context.universe
    rates = {
        currency or "": dict(universe.rate_in(currency).select(_MONTH_NUMBER, "ret").rows())
        for currency in [
            None,
            *rate_users(universe.funds)["rate_currency"].drop_nulls().unique().sort(),
        ]
    }
    return context.script_values(context.measures) | {
        "funds_per_file": FUNDS_PER_FILE,
        "risk_free": rates,
        "events": {name: event_title(name) for name in settings.events},
        "lost_degrees": 1 if settings.std_dev == "sample" else 0,
        "omega_thresholds": sorted(settings.omega_thresholds),
        "gsra_weights": settings.gsra_weights.model_dump(),
    }


def sheet_files(context: ReportContext, audit: AuditIssues) -> Iterator[tuple[str, str]]:
    """Yield the file name and the JSON of each batch of funds."""
    tables = {
        name: rows.sort("fund", maintain_order=True) for name, rows in _tables(context, audit)
    }
    benchmarks = _benchmarks(context)
    for batch, first in enumerate(range(0, context.funds.height, FUNDS_PER_FILE)):
        parts = {}
        for name, rows in tables.items():
            start, stop = rows["fund"].search_sorted(pl.Series([first, first + FUNDS_PER_FILE]))
            parts[name] = rows[start:stop]
        yield f"sheets-{batch}", _json(parts, benchmarks)


def one_sheet(context: ReportContext, audit: AuditIssues, fund: int) -> str:
    """The JSON of a batch that holds one fund, and nothing of any other."""
    parts = {name: rows.filter(fund=fund) for name, rows in _tables(context, audit)}
    return _json(parts, _benchmarks(context))


def _json(parts: dict[str, pl.DataFrame], benchmarks: pl.DataFrame) -> str:
    used = benchmarks.filter(pl.col("series_id").is_in(parts["facts"]["benchmark"].implode()))
    tables = parts | {"benchmarks": used}
    return object_json({name: columns_json(rows) for name, rows in tables.items()})


def _benchmarks(context: ReportContext) -> pl.DataFrame:
    return _histories(context.universe.returns_of(context.funds["benchmark"].unique()))


def _histories(returns: pl.DataFrame) -> pl.DataFrame:
    # Finer than the scores, because the browser compounds these.
    months = returns.select("series_id", pl.col("ret").round(10), month=_MONTH_NUMBER)
    return months.group_by("series_id", maintain_order=True).agg("month", "ret")


def _tables(context: ReportContext, audit: AuditIssues) -> Iterator[tuple[str, pl.DataFrame]]:
    yield "facts", context.funds.drop(MASTER_NUMBERS)
    table = context.snapshot.table
    by_series = {
        "returns": _histories(context.universe.returns),
        "scores": _scores(context),
        "bases": _other_bases(context),
        "peers": _peers(table("ranks")),
        "factors": _factors(table("factor_fits")),
        "drawdowns": rounded(table("drawdowns").drop("depth_rank")),
        "events": rounded(
            table("event_scores").select(
                "series_id", "event", "event_start", "event_end", "total_return", "max_drawdown"
            )
        ),
        "stress": stress_rows(table("stress_tests")),
        "issues": _issues(audit.issues),
        "records": other_records(context),
        "disagreements": disagreements(context),
    }
    for name, rows in by_series.items():
        yield name, context.numbered(rows)


def stress_rows(tests: pl.DataFrame) -> pl.DataFrame:
    """The rows of STRESS_TESTS for a chart, with each scenario's `title`."""
    titles = {name: event_title(name) for name in tests["scenario"].unique()}
    return rounded(tests).with_columns(title=pl.col("scenario").replace(titles))


def _values(measures: list[str]) -> pl.Expr:
    return pl.concat_list(pl.col(measures).cast(pl.Float64))


def _scores(context: ReportContext) -> pl.DataFrame:
    peer_tables, key = context.peer_tables, ["series_id", "window_name"]
    reasons = (why_unranked(name, peer_tables.settings) for name in context.headline)
    beside = (
        peer_tables.cautions_by_series().group_by(key).agg(cautions="detail"),
        peer_tables.skill.select(*key, "q_value", "alpha_q_value", "shrunk_sharpe", luck="passes"),
    )
    rows = peer_tables.scores.with_columns(unranked=pl.concat_list(reasons))
    for each in beside:
        rows = rows.join(each, on=key, how="left", maintain_order="left")
    return rounded(rows).select(
        *key,
        *(
            "window_start",
            "window_end",
            "unranked",
            "q_value",
            "alpha_q_value",
            "shrunk_sharpe",
            "luck",
        ),
        pl.col("cautions").fill_null([]),
        values=_values(context.measures),
    )


def _other_bases(context: ReportContext) -> pl.DataFrame:
    return pl.concat(
        rounded(
            context.snapshot.table(table).select(
                "series_id", "window_name", *dict.fromkeys(["n_months", *context.headline])
            )
        ).select(
            "series_id",
            "window_name",
            "n_months",
            basis=pl.lit(basis),
            values=_values(context.headline),
        )
        for basis, (_, table) in BASES.items()
        if table != "scores"
    )


def _peers(ranks: pl.DataFrame) -> pl.DataFrame:
    """A row for each window and peer group, with a list of its standings."""
    peer_tables = ranks.select(
        "series_id",
        "window_name",
        "measure",
        "rank",
        "peer_count",
        percentile=shown_percentile(),
        is_all=pl.col("peer_group") == "all",
    )
    return peer_tables.group_by("series_id", "window_name", "is_all", maintain_order=True).all()


def _factors(fits: pl.DataFrame) -> pl.DataFrame:
    return (
        rounded(fits)
        .group_by("series_id", "window_name", "model", maintain_order=True)
        .agg("term", "estimate", "t_stat_newey_west", pl.col("r_squared", "n_months").first())
    )


def _issues(issues: pl.DataFrame) -> pl.DataFrame:
    return issues.group_by("series_id", maintain_order=True).agg(
        pl.col("month", "kind", "detail").head(_MOST_ISSUES), count=pl.len()
    )


# A series' other records and near-duplicates, and where their sources disagree

_MOST_RECORDS = 20
_MOST_MONTHS = 24
_PAIR = ["series_id", "other_id"]


def other_records(context: ReportContext) -> pl.DataFrame:
    """List each series' linked records: a row per series, with a list for each column."""
    funds = context.funds
    grouped = funds.filter(pl.len().over("fund_group") > 1).select("series_id", "fund_group")
    # Two records can be one fund through a third, with no link of their own.
    listed = (
        grouped.group_by("fund_group").head(_MOST_RECORDS + 1).rename({"series_id": "other_id"})
    )
    mates = grouped.join(listed, on="fund_group").select(*_PAIR, is_mate=True)
    links = _both_ways(context.snapshot.table("links"), {})
    others = funds.select(
        "name", "source", "currency", "status", "first_month", "last_month", "is_primary",
        other_id="series_id",
    )  # fmt: skip
    found = (
        links.join(mates, on=_PAIR, how="full", coalesce=True)
        .filter(pl.col("series_id") != pl.col("other_id"))
        .with_columns(relation=pl.when("is_mate").then(pl.lit("same")).otherwise("relation"))
        .select(*_PAIR, "relation", "review_reason", "correlation", "n_shared_months")
        .join(others, on="other_id")
        .sort(pl.col("relation") != "same", ~pl.col("is_primary"), "other_id")
    )
    return rounded(found).group_by("series_id").agg(pl.all().head(_MOST_RECORDS), count=pl.len())


def disagreements(context: ReportContext) -> pl.DataFrame:
    """List, for each series, the months in which its sources differ most."""
    found = _both_ways(source_disagreements(context.universe), {"ret": "other_ret"})
    apart = (pl.col("ret") - pl.col("other_ret")).abs()
    return (
        rounded(found.sort(-apart, "month", "other_id"))
        .group_by("series_id")
        .agg(pl.col("other_id", "month", "ret", "other_ret").head(_MOST_MONTHS), count=pl.len())
    )


def _both_ways(pairs: pl.DataFrame, sides: dict[str, str]) -> pl.DataFrame:
    sides = sides | {"series_id": "other_id"}
    swapped = pairs.rename(sides | {other: one for one, other in sides.items()})
    return pl.concat([pairs, swapped.select(pairs.columns)])
