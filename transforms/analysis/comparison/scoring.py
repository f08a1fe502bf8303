"""Scores and cautions on given months, as if each history held no others."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from hedgescore.schemas.errors import SettingsError
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.analysis.comparison.guests import Records, with_guests
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.peers.cautions import caution_measures, cautions
from hedgescore.transforms.scores.bases import with_returns
from hedgescore.transforms.scores.measuring import (
    flag_windows,
    measure_windows,
    score_universe,
    table_of_scores,
    with_fund_columns,
)

WINDOW = "shared"
_MOST_LEVERAGE = 20
_TRUE_OF_RUIN = ("n_months", "total_return", "annual_return", "max_drawdown", "worst_month")
_ID = pl.col("series_id")


def with_levered_copy(
    universe: Universe, series_id: str, leverage: float, months: pl.Series, settings: Settings
) -> tuple[Universe, str]:
    """f + leverage·(r − f), financed at the series' own rate, and the copy's id."""
    if not 0 < leverage <= _MOST_LEVERAGE:
        raise SettingsError(f"leverage: {leverage:g} cannot be used. Give over 0 and up to 20.")
    own = universe.funds.filter(series_id=series_id)
    rates = universe.rate_in(own["rate_currency"].item()).select("month", rate="ret")
    rate, name = pl.col("rate"), f"{series_id} ×{leverage:g}"
    returns = (
        universe.returns_of([series_id])
        .filter(pl.col("month").is_in(months.implode()))
        .join(rates, on="month", maintain_order="left")
        .select("month", series_id=pl.lit(name), ret=rate + leverage * (pl.col("ret") - rate))
    )
    if len(returns) < len(months):
        raise SettingsError(
            "leverage: it is financed at the risk-free rate, which some of these months lack. "
            "Give a longer series, or an annual rate."
        )
    # After a month that takes everything, there is nothing left to earn on.
    is_ruined = pl.col("ret").cum_min().shift(fill_value=0) <= -1
    returns = returns.with_columns(
        ret=pl.when(is_ruined).then(0.0).otherwise(pl.col("ret").clip(-1))
    )
    facts = own.select(
        "strategy", "currency", series_id=pl.lit(name), name=pl.col("name") + f" ×{leverage:g}"
    )
    copy = Records("levered", returns, facts).apart_from(
        set(universe.returns["series_id"].unique())
    )
    joined = with_guests(universe, copy, own["role"].item(), settings)
    rate_currency = pl.when(copy.ids[0] == _ID).then(pl.lit(own["rate_currency"].item(), pl.String))
    funds = joined.funds.with_columns(rate_currency=rate_currency.otherwise("rate_currency"))
    return replace(joined, funds=funds), copy.ids[0]


def without_afterlife(
    scores: pl.DataFrame, pairs: pl.DataFrame, ruined: str
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Null for each figure of a ruined copy that its idle months would decide."""
    idle = [name for name in MEASURES if name not in _TRUE_OF_RUIN]
    is_of_others = (ruined != _ID) & (pl.col("other_id") != ruined)
    figures = pl.col("correlation", "sharpe_difference")
    return (
        scores.with_columns(pl.when(ruined != _ID).then(pl.col(idle)).name.keep()),
        pairs.with_columns(pl.when(is_of_others).then(figures).name.keep()),
    )


def scores_on(
    universe: Universe, ids: Sequence[str], months: pl.Series, settings: Settings
) -> pl.DataFrame:
    """A row of `scores` for each series, in their order."""
    funds = universe.funds.filter(_ID.is_in(ids))
    returns = universe.returns_of(list(ids)).filter(pl.col("month").is_in(months.implode()))
    cut = with_returns(universe, funds, returns)
    windows = pl.DataFrame({"series_id": ids}).with_columns(
        window_name=pl.lit(WINDOW), window_start=months[0], window_end=months[-1]
    )
    scores = measure_windows(cut, flag_windows(cut, windows), settings)
    return table_of_scores().conform(with_fund_columns(scores, cut))


def cautions_on(universe: Universe, shared: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """CAUTIONS of these rows. A fund's habits are judged on its whole record."""
    field = universe.only(_ID.is_in(shared["series_id"].implode()))
    whole = score_universe(
        field, settings.model_copy(update={"windows": ("itd",)}), caution_measures()
    )
    # Months that the comparison leaves out are no fault of the series that has them.
    own_gaps = flag_windows(field, shared)["n_missing_months"]
    rows = pl.concat([shared.select(whole.columns).with_columns(own_gaps), whole])
    found = cautions(rows, universe.funds, settings)
    return found.filter(window_name=WINDOW)
