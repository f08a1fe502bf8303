"""Gather the data of the portfolios page: performance, weights, contributions and changes."""

from typing import Any

import polars as pl

from hedgescore.reports import formatting
from hedgescore.reports.context import ReportContext
from hedgescore.reports.formatting import event_title, measure_title, window_title
from hedgescore.reports.fund_sheets import stress_rows
from hedgescore.reports.rendering import CHART_LIBRARY
from hedgescore.schemas.analyses.stress import STRESS_CONTRIBUTIONS, STRESS_TESTS
from hedgescore.schemas.errors import DataError
from hedgescore.schemas.months import index_of, month_at, month_index
from hedgescore.schemas.portfolios import (
    CONTRIBUTIONS,
    HOLDINGS,
    IS_SERIES,
    PORTFOLIO_MONTHS,
    WEIGHTS,
)
from hedgescore.sql.snapshots.catalog import previous
from hedgescore.transforms.analysis.monte_carlo import simulated_var
from hedgescore.transforms.portfolios import changes
from hedgescore.transforms.portfolios.cautions import missing_returns, unreconciled
from hedgescore.transforms.portfolios.money import period_figures
from hedgescore.transforms.portfolios.today import todays_weights, with_todays_weights
from hedgescore.transforms.scores.measuring import score_universe

SCRIPTS = [CHART_LIBRARY, "common.js", "charts.js", "series.js", "fund_charts.js", "portfolio.js"]

_MOST_RESTATED = _MOST_BARS = 12
_REST = "All others"
_ID, _MONTH, _DATE = pl.col("series_id"), pl.col("month"), pl.col("date")


def portfolio_names(context: ReportContext) -> list[str]:
    """List the portfolios, including any with no return yet, and so no row in `funds`."""
    tables = (context.snapshot.table(table.name) for table in (WEIGHTS, HOLDINGS))
    return sorted({name for rows in tables for name in rows["portfolio"].unique()})


def portfolio_values(context: ReportContext, names: list[str]) -> dict[str, Any]:
    """The values of the template `portfolios.html`, with nothing of any other portfolio."""
    if not names:
        return {"portfolios": []}
    snapshot, measure, window = context.snapshot, context.leading_measure, context.window
    weights, holdings, parts, totals = (
        snapshot.table(table.name).filter(pl.col("portfolio").is_in(names))
        for table in (WEIGHTS, HOLDINGS, CONTRIBUTIONS, PORTFOLIO_MONTHS)
    )
    ids = pl.concat([weights["series_id"], holdings["series_id"]]).drop_nulls().unique()
    earlier = previous(context.home, snapshot)
    old = (
        _held_series(ReportContext(context.home, earlier), ids, window, measure)
        if earlier
        else None
    )
    new = _held_series(context, ids, window, measure)
    cautions = context.peer_tables.cautions.filter(_ID.is_in(names), pl.col("kind") != "waiting")
    were = earlier.table(HOLDINGS.name) if earlier else holdings.clear()
    portfolios, charts, today = [], [], todays_weights(weights, holdings)
    for name in names:
        own, months = weights.filter(portfolio=name), holdings.filter(portfolio=name)
        windows = [
            score | _of_window(score, parts, cautions)
            for score in context.scores.filter(series_id=name).to_dicts()
        ]
        rows, dates = _weights(own, todays_weights(own, months, may_guess=False), new)
        record = _record(context, name)
        replaced = changes.replaced_estimates(were.filter(portfolio=name), months)
        named = pl.concat(each.select("series_id", "name") for each in (own, months)).unique()
        portfolios.append(
            {
                "name": name,
                "facts": next(iter(context.funds.filter(series_id=name).to_dicts()), None),
                "has_gaps": record["has_gaps"],
                "missing_returns": missing_returns(months),
                "estimates": months.filter(
                    pl.col("basis") != "reported", month=snapshot.as_of
                ).to_dicts(),
                "changes": _holding_changes(rows, named, months, old, new),
                "replaced": replaced.to_dicts(),
                "windows": windows,
                "weights": rows.to_dicts(),
                "common": _common_cautions(rows, context.funds),
                **dates,
                **_risk_today(context, name, today, named),
                **_performance(context, name, totals.filter(portfolio=name)),
            }
        )
        tests = stress_rows(snapshot.table(STRESS_TESTS.name, _ID.eq(name))).to_dicts()
        charts.append(
            {"stress": tests} | record | _groups(rows, parts.filter(portfolio=name), context.funds)
        )
    return {
        "portfolios": portfolios,
        "earlier": earlier,
        "window": window,
        "window_title": window_title,
        "measure_title": measure_title(measure),
        "format_value": formatting.measure_formatter(measure),
        "with_sheets": set(context.funds.filter(_ID.is_in(ids.implode()))["series_id"]),
        "data": {"window": window, "portfolios": charts},
    }


def _performance(context: ReportContext, name: str, months: pl.DataFrame) -> dict[str, Any]:
    """Gather the newest month, and the usual periods up to the last month that is scored."""
    universe, funds = context.universe, context.funds.filter(series_id=name)
    found = {"newest": next(iter(months.filter(month=universe.as_of).to_dicts()), None)}
    if funds.is_empty():
        return found
    first, last = (index_of(funds[edge][0]) for edge in ("first_month", "last_month"))
    # Snapshots of earlier releases have the returns alone.
    own, market = (
        universe.returns_of(ids).with_columns(profit=None) for ids in ([name], funds["benchmark"])
    )
    starts = {
        "Month": last,
        "Quarter to date": max(first, last - last % 3),
        "Year to date": max(first, last - last % 12),
        "1 year": last - 11,
        "3 years, a year": last - 35,
    }
    periods = []
    for title, start in starts.items():
        span, power = (month_at(start), month_at(last)), min(1, 12 / (last - start + 1))
        figures = period_figures(months if len(months) else own, *span)
        ret, other = (
            None if total is None else (1 + total) ** power - 1
            for total in (figures.get("ret"), period_figures(market, *span).get("ret"))
        )
        lead = None if ret is None or other is None else ret - other
        shown = {"title": title, "start": span[0], "ret": ret, "benchmark": other, "lead": lead}
        periods.append(dict.fromkeys(("profit", "irr", "flow", "value")) | figures | shown)
    since = month_at(min(starts.values()))
    doubt = unreconciled(context.snapshot.books(), name, since, month_at(last))
    return found | {"periods": periods, "unreconciled": doubt}


def _risk_today(
    context: ReportContext, name: str, today: pl.DataFrame, names: pl.DataFrame
) -> dict[str, Any]:
    """Gather the risk of today's weights, and the splits of their stress tests."""
    settings, figures = context.snapshot.settings, None
    try:
        universe, said = with_todays_weights(context.universe, today, [name], settings)
    except DataError as error:
        said = [f"There are no figures, as {error.cause}."]
    else:
        whole = settings.model_copy(update={"windows": ("itd",)})
        scores = score_universe(universe.only(_ID.eq(name)), whole, ["volatility", "max_drawdown"])
        simulated = simulated_var(universe, [name] * bool(said)).filter(method="resampled")
        if simulated["var"].count():
            figures = scores.row(0, named=True) | simulated.row(0, named=True)
    parts = context.snapshot.table(STRESS_CONTRIBUTIONS.name, _ID.eq(name))
    called = dict(names.drop_nulls().rows()) | {"cash": "Cash"}
    splits = {
        split: [
            {"name": called.get(part, part), "exposure": rows["exposure"][-1]}
            | {"by_scenario": dict(rows.select("scenario", "contribution").rows())}
            for (part,), rows in own.group_by("part", maintain_order=True)
        ]
        for (split,), own in parts.group_by("split", maintain_order=True)
    }
    scenarios = {each: event_title(each) for each in parts["scenario"]}
    return {
        "today": figures,
        "today_basis": " ".join(said),
        "splits": splits,
        "scenarios": scenarios,
    }


def _groups(held: pl.DataFrame, parts: pl.DataFrame, funds: pl.DataFrame) -> dict[str, Any]:
    """Sum the current weights, and each window's parts of the return, by strategy and manager."""
    current = held.select(_ID, "name", window_name=pl.lit(""), share="current")
    earned = parts.select(_ID, "name", "window_name", share="total_return")
    rows = pl.concat([current, earned]).join(
        funds.select(_ID, "strategy", "manager"), on="series_id", how="left"
    )
    found, is_fund = {}, _ID.is_in(funds["series_id"].implode())
    for key, unknown in (("strategy", pl.lit("No strategy")), ("manager", pl.col("name"))):
        label = pl.coalesce(key, pl.when(is_fund).then(unknown), "name")
        sums = rows.group_by("window_name", label=label).agg(pl.sum("share").round(10))
        order = sums.sort("window_name", -pl.col("share").abs(), "label")["label"]
        largest = order.unique(maintain_order=True).head(_MOST_BARS).implode()
        label = pl.when(pl.col("label").is_in(largest)).then("label").otherwise(pl.lit(_REST))
        sums = sums.group_by("window_name", label=label).agg(pl.sum("share"))
        found[key] = sums.sort(
            "window_name", pl.col("label") == _REST, -pl.col("share"), "label"
        ).to_dicts()
    return {"groups": found}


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
    # A share class has the rank of its fund's primary record, unless it has its own.
    groups = context.funds.select("fund_group", ranked="series_id")
    records = context.funds.filter(is_held).select(_ID, "fund_group").join(groups, on="fund_group")
    ranks = context.snapshot.scan("ranks").filter(
        _ID.is_in(records["ranked"].implode()),
        window_name=window,
        measure=measure,
        peer_group="all",
    )
    ranked = records.join(ranks.collect(), left_on="ranked", right_on="series_id")
    return changes.HeldSeries(
        context.snapshot.as_of,
        context.universe.as_reported().returns_of(ids),
        cautions.join(windows, on=["series_id", "window_name"], how="semi", maintain_order="left"),
        ranked.sort(pl.col("ranked") != _ID, "rank").unique("series_id", keep="first"),
    )


def _holding_changes(
    weights: pl.DataFrame,
    names: pl.DataFrame,
    holdings: pl.DataFrame,
    old: changes.HeldSeries | None,
    new: changes.HeldSeries,
) -> dict[str, Any]:
    size = pl.col("current").abs()
    held = weights.filter(size > 0, IS_SERIES).sort(-size, _ID).select("series_id", "name")
    found: dict[str, Any] = {"late": changes.late_reports(held, old, new).to_dicts()}
    if old is None:
        return found
    restated = changes.restatements(held, holdings, old, new).join(
        names, on="series_id", maintain_order="left"
    )
    return found | {
        "cautions": changes.new_cautions(held, old, new).to_dicts(),
        "restated": restated.head(_MOST_RESTATED).to_dicts(),
        "n_restated": len(restated),
        "fallen": changes.fallen_ranks(held, old, new).to_dicts(),
    }


def _weights(
    weights: pl.DataFrame, today: pl.DataFrame, new: changes.HeldSeries
) -> tuple[pl.DataFrame, dict[str, Any]]:
    """Set the latest given weights beside those that drift and flows have since led to."""
    given = weights.filter(_DATE.max() == _DATE, pl.col("weight") != 0)
    given_on, month = next(iter(given["date"]), None), next(iter(today["month"]), None)
    ends = today.select("series_id", "name", current="weight")
    rows = (
        given.join(ends, on=["series_id", "name"], how="full", nulls_equal=True, coalesce=True)
        # One that has lost everything, or was redeemed, has no later rows.
        .with_columns(pl.col("current").fill_null(0))
        .join(new.ranks.select("series_id", "rank", "peer_count"), on="series_id", how="left")
        .join(new.cautions.group_by("series_id").agg(kinds="kind"), on="series_id", how="left")
        .sort(_ID.is_null(), -pl.col("weight"), -pl.col("current"), "series_id", nulls_last=True)
    )
    has_drifted = month and (not given_on or index_of(month) > index_of(given_on))
    return rows, {"given_on": given_on, "drifted_to": month if has_drifted else None}


def _common_cautions(held: pl.DataFrame, funds: pl.DataFrame) -> list[str]:
    kinds = held.join(funds, on="series_id", how="semi")["kinds"].fill_null([]).to_list()
    return sorted(set.intersection(*map(set, kinds))) if len(kinds) > 1 else []


def _of_window(
    score: dict[str, Any], parts: pl.DataFrame, cautions: pl.DataFrame
) -> dict[str, Any]:
    name, window = score["series_id"], score["window_name"]
    own = parts.filter(portfolio=name, window_name=window)
    return {
        "cautions": cautions.filter(series_id=name, window_name=window)["detail"].to_list(),
        "currency_return": own["currency_return"].sum() if own["currency_return"].count() else None,
        "parts": own.sort(_ID.is_null(), -pl.col("volatility"), "series_id").to_dicts(),
    }


def _record(context: ReportContext, name: str) -> dict[str, Any]:
    """Gather a portfolio's and its benchmark's returns since any gap, for the growth chart."""
    funds, universe = context.funds.filter(series_id=name), context.universe
    benchmark = universe.returns_of(funds["benchmark"]).select("month", benchmark="ret")
    number, whole = month_index(_MONTH), universe.returns_of([name])
    run = number - pl.int_range(pl.len())
    rows = whole.filter(run == run.last()).join(benchmark, "month", "left", maintain_order="left")
    record = rows.select(number.alias("month"), pl.col("ret", "benchmark").round(10))
    facts = funds.select("role", "benchmark", pl.col("last_month").cast(pl.String))
    return {
        "name": name,
        "record": record.to_dicts(),
        "first_month": str(rows["month"].min()),
        "has_gaps": len(rows) < len(whole),
        **next(iter(facts.to_dicts()), {}),
    }
