"""Gather the data of the portfolios page: weights, contributions and changes in holdings."""

from typing import Any

import polars as pl

from hedgescore.reports import formatting
from hedgescore.reports.context import ReportContext
from hedgescore.reports.formatting import measure_title, window_title
from hedgescore.reports.rendering import CHART_LIBRARY
from hedgescore.schemas.months import month_index
from hedgescore.schemas.options import SCORED_ROLES
from hedgescore.schemas.portfolios import CONTRIBUTIONS, HOLDINGS, WEIGHTS
from hedgescore.sql.snapshots.catalog import previous
from hedgescore.transforms.portfolios import changes
from hedgescore.transforms.portfolios.cautions import missing_returns

SCRIPTS = [CHART_LIBRARY, "common.js", "charts.js", "series.js", "fund_charts.js", "portfolio.js"]

_MOST_RESTATED = 12
_ID, _MONTH, _DATE = pl.col("series_id"), pl.col("month"), pl.col("date")


def portfolio_names(context: ReportContext) -> list[str]:
    """List the portfolios, including any with no return yet, and so no row in `funds`."""
    return context.snapshot.table(WEIGHTS.name)["portfolio"].unique().sort().to_list()


def portfolio_values(context: ReportContext, names: list[str]) -> dict[str, Any]:
    """The values of the template `portfolios.html`, with nothing of any other portfolio."""
    if not names:
        return {"portfolios": []}
    snapshot, measure, window = context.snapshot, context.leading_measure, context.window
    weights, holdings, parts = (
        snapshot.table(table.name).filter(pl.col("portfolio").is_in(names))
        for table in (WEIGHTS, HOLDINGS, CONTRIBUTIONS)
    )
    ids = weights["series_id"].drop_nulls().unique()
    earlier = previous(context.home, snapshot)
    old = (
        _held_series(ReportContext(context.home, earlier), ids, window, measure)
        if earlier
        else None
    )
    new = _held_series(context, ids, window, measure)
    cautions = context.peer_tables.cautions.filter(_ID.is_in(names), pl.col("kind") != "waiting")
    portfolios = []
    for name in names:
        own, months = weights.filter(portfolio=name), holdings.filter(portfolio=name)
        windows = [
            score | _of_window(score, parts, cautions)
            for score in context.scores.filter(series_id=name).to_dicts()
        ]
        portfolios.append(
            {
                "name": name,
                "facts": next(iter(context.funds.filter(series_id=name).to_dicts()), None),
                "missing_returns": missing_returns(months),
                "changes": _holding_changes(own, months, old, new),
                "windows": windows,
                **_weights(own, months, new),
            }
        )
    return {
        "portfolios": portfolios,
        "earlier": earlier,
        "window": window,
        "window_title": window_title,
        "measure_title": measure_title(measure),
        "format_value": formatting.measure_formatter(measure),
        "with_sheets": set(context.funds.filter(_ID.is_in(ids.implode()))["series_id"]),
        "data": {"window": window, "portfolios": [_record(context, name) for name in names]},
    }


def _held_series(
    context: ReportContext, ids: pl.Series, window: str, measure: str
) -> changes.HeldSeries:
    is_held = _ID.is_in(ids.implode())
    # A holding that is too young for the window still has cautions, in its longest.
    windows = (
        context.scores.filter(is_held)
        .sort(pl.col("window_name") == window, "n_months", pl.col("window_name") == "itd")
        .unique("series_id", keep="last")
    )
    cautions = context.peer_tables.cautions_by_series().filter(is_held)
    ranks = context.snapshot.scan("ranks")
    return changes.HeldSeries(
        context.snapshot.as_of,
        context.universe.returns_of(ids),
        cautions.join(windows, on=["series_id", "window_name"], how="semi", maintain_order="left"),
        ranks.filter(is_held, window_name=window, measure=measure, peer_group="all").collect(),
    )


def _holding_changes(
    weights: pl.DataFrame,
    holdings: pl.DataFrame,
    old: changes.HeldSeries | None,
    new: changes.HeldSeries,
) -> dict[str, Any]:
    current = weights.filter(_DATE.max() == _DATE, _ID.is_not_null())
    held = current.sort(-pl.col("weight").abs(), _ID).select("series_id", "name")
    found: dict[str, Any] = {"late": changes.late_reports(held, old, new).to_dicts()}
    if old is None:
        return found
    restated = changes.restatements(held, holdings, old, new).join(
        weights.select("series_id", "name").unique(), on="series_id", maintain_order="left"
    )
    return found | {
        "cautions": changes.new_cautions(held, old, new).to_dicts(),
        "restated": restated.head(_MOST_RESTATED).to_dicts(),
        "n_restated": len(restated),
        "fallen": changes.fallen_ranks(held, old, new).to_dicts(),
    }


def _weights(
    weights: pl.DataFrame, holdings: pl.DataFrame, new: changes.HeldSeries
) -> dict[str, Any]:
    """Gather the latest given weights, beside the weights that they have since drifted to."""
    given = weights.filter(_DATE.max() == _DATE)
    drift = holdings.filter(date=given["date"][0]).drop_nulls("end_weight")
    drift = drift.filter(_MONTH.max() == _MONTH)
    ends = drift.select("series_id", "end_weight")
    rows = (
        given.filter(pl.col("weight") != 0)
        .join(ends, on="series_id", how="left", nulls_equal=True)
        .join(new.ranks.select("series_id", "rank", "peer_count"), on="series_id", how="left")
        .join(new.cautions.group_by("series_id").agg(kinds="kind"), on="series_id", how="left")
        .sort(_ID.is_null(), -pl.col("weight"), "series_id")
    )
    if len(drift):  # one that has lost everything has no later rows
        rows = rows.with_columns(pl.col("end_weight").fill_null(0))
    kinds = rows.filter(pl.col("role").is_in(SCORED_ROLES))["kinds"].fill_null([]).to_list()
    return {
        "weights": rows.to_dicts(),
        "common": sorted(set.intersection(*map(set, kinds))) if len(kinds) > 1 else [],
        "given_on": given["date"][0],
        "drifted_to": drift["month"].max(),
    }


def _of_window(
    score: dict[str, Any], parts: pl.DataFrame, cautions: pl.DataFrame
) -> dict[str, Any]:
    name, window = score["series_id"], score["window_name"]
    own = parts.filter(portfolio=name, window_name=window)
    return {
        "cautions": cautions.filter(series_id=name, window_name=window)["detail"].to_list(),
        "parts": own.sort(_ID.is_null(), -pl.col("volatility"), "series_id").to_dicts(),
    }


def _record(context: ReportContext, name: str) -> dict[str, Any]:
    """Gather a portfolio's and its benchmark's returns, for the growth chart."""
    funds, universe = context.funds.filter(series_id=name), context.universe
    benchmark = universe.returns_of(funds["benchmark"]).select("month", benchmark="ret")
    record = (
        universe.returns_of([name])
        .join(benchmark, on="month", how="left", maintain_order="left")
        .select(month_index(_MONTH).alias("month"), pl.col("ret", "benchmark").round(10))
    )
    facts = funds.select("role", "benchmark", pl.col("first_month", "last_month").cast(pl.String))
    return {"name": name, "record": record.to_dicts(), **next(iter(facts.to_dicts()), {})}
