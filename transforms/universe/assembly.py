"""Build the universe for one month, from the store's data or from plain frames."""

from datetime import date

import numpy as np
import polars as pl

from hedgescore.schemas.currencies import QUOTES, Conversion
from hedgescore.schemas.errors import DataError
from hedgescore.schemas.inputs import RETURNS
from hedgescore.schemas.knowledge import SERIES, Knowledge
from hedgescore.schemas.options import SCORED_ROLES
from hedgescore.schemas.portfolios import HOLDABLE_ROLES
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import FUNDS, Universe
from hedgescore.transforms.intake.exchange_rates import rates_in_use
from hedgescore.transforms.parsing.cells.currencies import currency_codes
from hedgescore.transforms.parsing.sorted_rows import is_in_order, series_rows
from hedgescore.transforms.universe.common_labels import with_common_labels
from hedgescore.transforms.universe.conversion import in_base_currency
from hedgescore.transforms.universe.links.deduplicate import with_fund_groups
from hedgescore.transforms.universe.links.relations import check_link_settings, find_links
from hedgescore.transforms.universe.references import (
    reference_series_ids,
    risk_free_rates,
    with_references,
)
from hedgescore.transforms.universe.survival import with_listing, with_survival

# Each series is a fund of its own, as reported, until `with_fund_groups` and `in_base_currency`.
_UNLINKED = {
    "fund_group": pl.col("series_id"),
    "is_primary": pl.lit(True),
    **dict.fromkeys(("source", "continues", "joined_at"), pl.lit(None)),
    **dict.fromkeys(("base_currency", "n_unconverted_months"), pl.lit(None)),
}


def universe_at(knowledge: Knowledge, settings: Settings, as_of: date | None = None) -> Universe:
    """Build the universe at `as_of`, or at the default month. Later returns are left out."""
    scored = scored_series(knowledge.series, settings)
    months = knowledge.returns["month"]
    funds = scored.join(series_rows(knowledge.returns), on="series_id", maintain_order="left")
    as_of = as_of or _default_as_of(months, funds)
    later = (months > as_of).arg_true().to_numpy()
    start, stop = funds["start"].to_numpy(), funds["stop"].to_numpy()
    n_months = stop - start - (np.searchsorted(later, stop) - np.searchsorted(later, start))
    if not n_months.any():
        raise DataError(
            f"No fund or index has a return by {as_of:%Y-%m}",
            f"Choose a month from {months[start].sort()[0]:%Y-%m} on",
        )
    funds = funds.with_columns_seq(
        first_month=months[start],
        last_month=months[start + np.maximum(n_months, 1) - 1],
        final_month=months[stop - 1],
        **_UNLINKED,
    ).filter(n_months > 0)
    funds = with_common_labels(funds).with_columns_seq(
        pl.col("name").fill_null(pl.col("series_id"))
    )
    funds = with_references(funds, knowledge, settings)
    funds = with_listing(with_survival(funds, as_of), settings.assumed_backfill_months)
    returns = knowledge.returns.filter(months <= as_of) if len(later) else knowledge.returns
    first = funds.select_seq(pl.col("first_month").min()).item()
    cash = risk_free_rates(knowledge, settings, first, as_of)
    conversion = Conversion(rates_in_use(knowledge.quotes, as_of), _benchmarks(knowledge, scored))
    return Universe(as_of, FUNDS.conform(funds), returns, *cash, conversion)


def _benchmarks(knowledge: Knowledge, scored: pl.DataFrame) -> pl.DataFrame:
    """Build BENCHMARKS: the series that can be held or measured against, but are not scored."""
    holdable = knowledge.series.filter(pl.col("role").is_in(HOLDABLE_ROLES))
    rows = holdable.filter(~pl.col("series_id").is_in(scored["series_id"].implode()))
    return rows.select("series_id", currency_codes(rows["currency"]))


def scored_series(series: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Select the funds and indices, except any used as the benchmark or the risk-free rate."""
    is_serving = pl.col("series_id").is_in(reference_series_ids(series, settings))
    scored = series.filter(pl.col("role").is_in(SCORED_ROLES), ~is_serving)
    if scored.is_empty():
        raise DataError(
            "There is no fund or index to score",
            "Put a file of returns in inbox/funds or inbox/indices, or name one: `hedgescore run "
            "FILE`",
        )
    return scored


def scored_span(knowledge: Knowledge, settings: Settings) -> tuple[date, date]:
    """The first and the last month that any fund or index reported."""
    scored = scored_series(knowledge.series, settings)["series_id"]
    months = knowledge.returns.filter(pl.col("series_id").is_in(scored.implode()))
    return months.select(first=pl.col("month").min(), last=pl.col("month").max()).row(0)


def _default_as_of(months: pl.Series, funds: pl.DataFrame) -> date:
    """The latest month reported by at least half of the funds that report in the newest three.

    Indices come out sooner than funds do, so they decide only where there is no fund.
    """
    funds = funds.filter(role="fund") if "fund" in funds["role"] else funds
    last_three = pl.int_ranges(pl.max_horizontal("start", pl.col("stop") - 3), "stop")
    rows = funds.select_seq("series_id", row=last_three).explode("row")
    rows = rows.with_columns_seq(month=months[rows["row"]])
    recent = rows.filter(pl.col("month") >= pl.col("month").unique().top_k(3).min())
    counts = recent["month"].value_counts()
    enough = counts.filter(pl.col("count") * 2 >= recent["series_id"].n_unique())
    # Three groups that each report a different month leave no majority; take the largest group.
    best = enough.sort("month") if len(enough) else counts.sort("count", "month")
    as_of: date = best["month"][-1]
    return as_of


def universe_of(
    returns: pl.DataFrame,
    benchmark: pl.DataFrame | None = None,
    risk_free: pl.DataFrame | float = 0.0,
    as_of: date | None = None,
    facts: pl.DataFrame | None = None,
    settings: Settings | None = None,
    link: bool = False,
    quotes: pl.DataFrame | None = None,
) -> Universe:
    """Build a universe from validated long frames of `series_id`, `month` and `ret`.

    The benchmark and the risk-free series need no `series_id`, and may have `currency`. `facts`
    has columns of the master. Unless `link` is set, each series is a fund of its own.
    """
    returns = _as_returns(returns)
    returns = returns if is_in_order(returns) else returns.sort("series_id", "month")
    ids = series_rows(returns)["series_id"]
    series = pl.DataFrame({"series_id": ids}).with_columns(role=pl.lit("fund"))
    if facts is not None:
        series = series.join(facts, on="series_id", how="left", maintain_order="left")
    rows = [SERIES.empty(), series]
    for role, frame in (("benchmark", benchmark), ("riskfree", risk_free)):
        if isinstance(frame, pl.DataFrame):
            name = role
            while name in ids:
                name += "_"
            added = _as_returns(frame.with_columns(series_id=pl.lit(name))).sort("month")
            place = returns["series_id"].search_sorted(name)
            returns = pl.concat([returns[:place], added, returns[place:]])
            currency = frame["currency"][0] if "currency" in frame.columns else None
            rows.append(pl.DataFrame({"series_id": [name], "role": [role], "currency": [currency]}))
    rate = None if isinstance(risk_free, pl.DataFrame) else float(risk_free)
    settings = (settings or Settings()).with_overrides("risk_free", risk_free=rate)
    series = pl.concat(rows, how="diagonal_relaxed").sort("series_id")
    knowledge = Knowledge(series, returns, quotes=QUOTES.empty() if quotes is None else quotes)
    universe = universe_at(knowledge, settings, as_of)
    if link:
        check_link_settings(knowledge, settings.links)
        links = find_links(universe, settings.links)
        universe = with_fund_groups(universe, links, knowledge.origins, settings.links)
    return in_base_currency(universe, settings)


def _as_returns(frame: pl.DataFrame) -> pl.DataFrame:
    return RETURNS.conform(frame if "aum" in frame.columns else frame.with_columns(aum=None))
