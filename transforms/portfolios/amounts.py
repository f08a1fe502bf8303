"""Put a portfolio's values and flows in one currency, and find where that cannot be done."""

import polars as pl

from hedgescore.schemas.currencies import MISSING_RATES
from hedgescore.schemas.portfolios import (
    FOREIGN_CASH,
    GIVEN_WEIGHTS,
    IS_FLOW,
    TAKES_EFFECT,
)
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.intake.exchange_rates import prices_in

_ID, _CURRENCY, _VALUE = pl.col("series_id"), pl.col("amount_currency"), pl.col("value")
_AMOUNT, _SET = pl.coalesce("value", "flow"), ("portfolio", "date")


def in_one_currency(
    given: pl.DataFrame, universe: Universe, settings: Settings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Convert the amounts of GIVEN_WEIGHTS to the base currency. Also return MISSING_RATES.

    Each takes the rate of the month end at which it takes effect. Cash in another currency becomes
    a holding of its own. A portfolio's rows stop before the first month that cannot be converted.
    """
    if not given["amount_currency"].count():
        return given, MISSING_RATES.empty()
    base, rates = settings.base_currency, universe.conversion.rates
    own = _CURRENCY.sort_by("date", -_AMOUNT.abs()).drop_nulls().first().over("portfolio")
    is_foreign = (((pl.lit(base) if base else own) != _CURRENCY) & (_AMOUNT != 0)).fill_null(False)
    prices = prices_in(base or "", rates).select(
        amount_currency="currency", at="month", price="price"
    )
    rows = (
        given.with_columns(
            at=TAKES_EFFECT, month=pl.col("date").dt.month_end(), is_foreign=is_foreign
        )
        .join(prices, on=["amount_currency", "at"], how="left", maintain_order="left")
        .with_columns(price=pl.when("is_foreign").then("price").otherwise(1.0))
    )
    lacking = pl.col("price").is_null()
    stop = pl.col("month").filter(lacking).min().over("portfolio")
    missing = rows.filter(lacking, stop == pl.col("month"), stop <= universe.as_of).select(
        "month",
        series_id="portfolio",
        currency=_CURRENCY,
        lacks=pl.lit("exchange_rate" if base else "base_currency"),
    )
    is_cash = _ID.is_null() & pl.col("is_foreign")
    rows = (
        rows.filter((stop > pl.col("month")).fill_null(True))
        .with_columns(
            pl.col("value", "flow") * pl.col("price"),
            series_id=pl.when(is_cash).then(FOREIGN_CASH + _CURRENCY).otherwise(_ID),
        )
        .group_by(*_SET, _ID, is_flow=IS_FLOW, maintain_order=True)
        .agg(
            *(pl.when(pl.col(c).count() > 0).then(pl.sum(c)) for c in ("weight", "value", "flow")),
            pl.col("is_foreign").any(),
            _CURRENCY.min(),
        )
    )
    is_converted = pl.col("is_foreign").any().over(*_SET, "is_flow") & ~pl.col("is_flow")
    share = pl.when(is_converted).then(_VALUE / _VALUE.sum().over(_SET)).otherwise("weight")
    rows = GIVEN_WEIGHTS.conform(rows.with_columns(weight=share))
    return rows.sort(GIVEN_WEIGHTS.key, nulls_last=True), MISSING_RATES.conform(
        missing.unique(maintain_order=True)
    )
