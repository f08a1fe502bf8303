"""Gather what the universe page shows: counts, biases, crises, issues and changes."""

from datetime import date
from typing import Any

import polars as pl

from hedgescore.reports import formatting
from hedgescore.reports.context import AuditIssues, ReportContext
from hedgescore.reports.formatting import event_title, measure_title, window_title
from hedgescore.reports.rendering import rounded
from hedgescore.schemas.biases import ALL
from hedgescore.schemas.months import months_between, parse_month
from hedgescore.schemas.portfolios import IS_PORTFOLIO
from hedgescore.schemas.settings import Event
from hedgescore.sql.snapshots.catalog import previous
from hedgescore.sql.warehouse import audit_log
from hedgescore.transforms.peers.changes import REASONS, SnapshotScores, changed_settings, changes
from hedgescore.transforms.peers.ranks import rank_key, rankable_value, why_row_unranked
from hedgescore.transforms.universe.links.deduplicate import deduplicate_funds

_MODIFIED = "modified_sharpe_975"
_MOST_ROWS = 40
_MOST_MOVERS = 8
_MOST_ISSUES = 15


def universe_values(context: ReportContext, audit: AuditIssues) -> dict[str, Any]:
    """The values of the template `universe.html`; `data` is for its script."""
    settings = context.snapshot.settings
    current = context.peer_tables.scores.filter(
        why_row_unranked(settings).is_null(), role=context.role, window_name=context.window
    )
    points = current.select("series_id", "name", "strategy", "volatility", "annual_return")
    ranks = _two_ranks(
        current.with_columns(rankable_value(m, settings) for m in ("sharpe_ratio", _MODIFIED))
    )
    gained = pl.col("sharpe_rank") - pl.col("modified_rank")
    movers = ranks.with_columns(gained=gained).filter(gained != 0)
    return {
        "peers": "funds" if context.role == "fund" else "indices",
        "window": context.window,
        "window_title": window_title(context.window),
        "counts": _counts(context),
        "agreement": _agreement(context),
        "movers": movers.sort(-gained.abs(), "sharpe_rank").head(_MOST_MOVERS).to_dicts(),
        "crises": _crises(context),
        "changes": what_changed(context),
        "checks": _checks(context),
        "refused": audit.refused.to_dicts(),
        "issue_counts": audit.issues.group_by("kind")
        .len()
        .sort(-pl.col("len").cast(int), "kind")
        .rows(),
        "issues": _top_issues(audit.issues, context).to_dicts(),
        "n_issues": audit.issues.height,
        **_biases(context),
        "data": {
            "window": context.window,
            "points": rounded(points.drop_nulls("volatility")).to_dict(as_series=False),
            "ranks": ranks.drop("skewness", "excess_kurtosis").to_dict(as_series=False),
            "yearly_biases": context.snapshot.table("biases")
            .filter(pl.col("period") != ALL, strategy=ALL)
            .select("period", "survivorship_bias", "backfill_bias")
            .to_dict(as_series=False),
        },
    }


def _checks(context: ReportContext) -> list[dict[str, Any]]:
    """The audit that let the snapshot through, after any checks that now hold a month back."""
    log, snapshot = audit_log.read(context.home), context.snapshot
    own = log.filter(pl.col("result") != "failed", identity=snapshot.identity)
    own = own.sort(pl.col("result") != "forced", maintain_order=True).unique(
        "check_name", keep="first", maintain_order=True
    )
    return [*log.filter(result="failed").to_dicts(), *own.to_dicts()]


def _top_issues(issues: pl.DataFrame, context: ReportContext) -> pl.DataFrame:
    """The first issues, with names. Those of factors and other unscored series go last."""
    names = context.funds.select("series_id", "name")
    named = issues.join(names, on="series_id", how="left", maintain_order="left")
    is_unscored = pl.col("series_id").is_not_null() & pl.col("name").is_null()
    return named.sort(is_unscored, maintain_order=True).head(_MOST_ISSUES)


def _counts(context: ReportContext) -> dict[str, int]:
    status = pl.col("status")
    return (
        deduplicate_funds(context.universe, context.snapshot.settings)
        .funds.filter(role=context.role)
        .join(context.funds.select("series_id", "n_history"), on="series_id")
        .select(
            total=pl.len(),
            live=(status == "live").sum(),
            stale=(status == "stale").sum(),
            dead=(status == "dead").sum(),
            known_listing=pl.col("listing_month").count(),
            returns=pl.col("n_history").sum(),
        )
        .row(0, named=True)
    )


def _two_ranks(current: pl.DataFrame) -> pl.DataFrame:
    """Rank on the Sharpe and modified Sharpe ratios, among the series fit to rank on both."""
    return current.drop_nulls(["sharpe_ratio", _MODIFIED]).select(
        "series_id",
        "name",
        "skewness",
        "excess_kurtosis",
        sharpe_rank=rank_key("sharpe_ratio").rank("min").cast(pl.Int32),
        modified_rank=rank_key(_MODIFIED).rank("min").cast(pl.Int32),
    )


def _agreement(context: ReportContext) -> list[dict[str, Any]]:
    rows = context.snapshot.table("measure_agreement").filter(
        role=context.role, window_name=context.window
    )
    ordered = rows.drop_nulls("rank_correlation").sort("rank_correlation", descending=True)
    return [row | {"title": measure_title(row["measure"])} for row in ordered.to_dicts()]


def _biases(context: ReportContext) -> dict[str, Any]:
    table = context.snapshot.table
    attrition = table("attrition").select("strategy", "period", "attrition_rate")
    biases = table("biases").filter(period=ALL).join(attrition, on=["strategy", "period"])
    return {
        "biases": biases.sort(pl.col("strategy") == ALL, "strategy").to_dicts(),
        "exits": table("exit_returns").sort(pl.col("exit_reason") == ALL, "exit_reason").to_dicts(),
        "delisting_return": context.snapshot.settings.delisting_return,
    }


def _crises(context: ReportContext) -> dict[str, Any]:
    """The events in which any series reported throughout, and rows of cells by event."""
    facts = context.funds.filter(~IS_PORTFOLIO).select(
        "series_id", "name", "role", "strategy", "fund_group", "is_primary"
    )
    scores = (
        context.snapshot.table("event_scores")
        .filter("is_complete")
        .join(facts, on="series_id")
        .sort(~pl.col("is_primary"), "series_id")
        .unique(["fund_group", "event"], keep="first")
    )
    reported = scores.sort("event_start", "event")["event"].unique(maintain_order=True)
    events = {name: context.snapshot.settings.events[name] for name in reported}

    def rows(members: pl.DataFrame, label: pl.Expr) -> list[tuple[str, dict[str, Any]]]:
        cells = members.group_by("event", label=label).agg(
            ret=pl.col("total_return").median(), count=pl.len()
        )
        return [
            (str(key[0]), group.rows_by_key("event", named=True, unique=True))
            for key, group in sorted(cells.partition_by("label", as_dict=True).items())
        ]

    funds, indices = scores.filter(role="fund"), scores.filter(role="index")
    # Two indices may share a name, and must not share a row.
    is_shared = pl.col("series_id").n_unique().over("name") > 1
    indices = indices.with_columns(label=pl.when(is_shared).then("series_id").otherwise("name"))
    by_index = rows(indices, pl.col("label"))
    benchmarks = context.funds["benchmark"].drop_nulls().mode().sort().head(1)
    return {
        "events": [(name, event_title(name), *_span(event)) for name, event in events.items()],
        "funds": rows(funds.drop_nulls("strategy"), pl.col("strategy"))
        + rows(funds, pl.lit("All funds")),
        "indices": by_index[:_MOST_ROWS],
        "n_more_indices": max(0, len(by_index) - _MOST_ROWS),
        "benchmarks": [(name, _benchmark_cells(context, name, events)) for name in benchmarks],
    }


def _span(event: Event) -> tuple[date, date]:
    return parse_month(event.start, "events"), parse_month(event.end, "events")


def _benchmark_cells(
    context: ReportContext, series_id: str, events: dict[str, Event]
) -> dict[str, Any]:
    history = context.universe.returns_of([series_id])
    cells = {}
    for name, event in events.items():
        returns = history.filter(pl.col("month").is_between(*_span(event)))["ret"]
        if len(returns) == len(months_between(*_span(event))):
            cells[name] = {"ret": (1 + returns).product() - 1}
    return cells


# What changed since the snapshot before

_MOST_CHANGES = 10
# These happen to nearly every fund every month, and would crowd out the rest.
_ROUTINE = ("new months", "peers")


def what_changed(context: ReportContext) -> dict[str, Any] | None:
    """The values of the template `changes.html`; None for a first snapshot."""
    earlier = previous(context.home, context.snapshot)
    if earlier is None:
        return None
    measure, later = context.leading_measure, context.snapshot
    old = SnapshotScores(
        earlier.universe(), earlier.table("scores"), earlier.table("ranks"), earlier.manifest
    )
    new = SnapshotScores(context.universe, context.scores, later.table("ranks"), later.manifest)
    moved = changes(old, new, measure, context.window)
    reasons = moved["reason"].str.split(", ")
    is_notable = pl.col("reason").str.split(", ").list.set_difference(_ROUTINE).list.len() > 0
    move = (pl.col("new_rank") - pl.col("old_rank")).abs()
    lists = {
        "Largest moves in rank": moved.filter(move > 0).sort(-move, "series_id"),
        "Changes beyond a new month": moved.filter(is_notable),
    }
    return {
        "since": earlier.name,
        "since_month": earlier.as_of,
        "title": measure_title(measure),
        "format_value": formatting.measure_formatter(measure),
        "settings": list(changed_settings(old, new)),
        "reasons": [
            (reason, meaning, count)
            for reason, meaning in REASONS.items()
            if (count := reasons.list.contains(reason).sum())
        ],
        "lists": [
            (title, rows.head(_MOST_CHANGES).to_dicts(), rows.height)
            for title, rows in lists.items()
        ],
    }
