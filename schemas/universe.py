"""The universe: the funds, returns and rates at one `as_of`, which every score starts from."""

from dataclasses import dataclass, field, replace
from datetime import date

import polars as pl

from hedgescore.schemas.columns import (
    CURRENCY,
    MANAGER,
    MONTH,
    NAME,
    RET,
    ROLE,
    SERIES_ID,
    STRATEGY,
)
from hedgescore.schemas.currencies import Conversion
from hedgescore.schemas.inputs import MASTER
from hedgescore.schemas.portfolios import IS_PORTFOLIO
from hedgescore.schemas.table import Column, Table

MASTER_NUMBERS = ("target_beta", "forecast_tracking_error", "duration", "benchmark_duration")

SCORED_CURRENCY = pl.coalesce("base_currency", "currency").alias("currency")

FUNDS = Table(
    "funds",
    "Each fund, index and portfolio that is scored, as it stands at as_of.",
    ("series_id",),
    (
        SERIES_ID,
        NAME,
        ROLE,
        MANAGER,
        STRATEGY,
        replace(CURRENCY, description="The currency that it reports in."),
        Column("source", pl.String, "The source that its file was read with, if any."),
        Column(
            "fund_group",
            pl.String,
            "The fund that it is a record of: the id of the record that was stored first.",
            nullable=False,
        ),
        Column(
            "is_primary",
            pl.Boolean,
            "Whether it is the one record of its fund_group that counts after deduplication.",
            nullable=False,
        ),
        Column("continues", pl.String, "The series whose history the settings join to its own."),
        Column("joined_at", pl.Date, "If it continues another: the first month that is its own."),
        Column("first_month", pl.Date, "Its first reported month.", nullable=False),
        Column("last_month", pl.Date, "Its last reported month up to as_of.", nullable=False),
        Column(
            "months_stale",
            pl.Int32,
            "The number of months from its last return to as_of.",
            "months",
            False,
            minimum=0,
        ),
        Column(
            "status",
            pl.String,
            "dead if the master says so or it is over 6 months stale; stale if it is behind as_of.",
            nullable=False,
            values=("live", "stale", "dead"),
        ),
        Column("is_survivor", pl.Boolean, "Whether status is not dead.", nullable=False),
        Column("exit_reason", pl.String, "If dead: the master's reason, else stopped_reporting."),
        *MASTER.pick(["date_added", "date_dead"]),
        Column("listing_month", pl.Date, "Months before this one are backfilled; null if unknown."),
        Column(
            "listing_basis",
            pl.String,
            "How the month of its listing is known.",
            nullable=False,
            values=("reported", "observed", "assumed", "unknown"),
        ),
        *MASTER.pick(["benchmark", *MASTER_NUMBERS]),
        Column(
            "rate_currency",
            pl.String,
            "Whose rate in risk_free_by_currency it is scored against; null for risk_free.",
        ),
        Column("benchmark_currency", pl.String, "The currency that its benchmark reports in."),
        Column("benchmark_rate_currency", pl.String, "As rate_currency, for its benchmark."),
        Column("base_currency", pl.String, "The currency that it is scored in, if that is set."),
        Column(
            "n_unconverted_months",
            pl.Int32,
            "Its reported months that are left out for want of a rate; null without base_currency.",
            "months",
        ),
    ),
)

RISK_FREE = Table(
    "risk_free",
    "The risk-free return of each month, where a currency has none of its own. A month that is "
    "absent has none.",
    ("month",),
    (
        MONTH,
        RET,
        Column("is_carried", pl.Boolean, "Carried forward from an earlier month.", nullable=False),
    ),
)

CURRENCY_RATES = Table(
    "risk_free_by_currency",
    "The risk-free return of each month, for the currencies that the settings give one.",
    ("currency", "month"),
    (CURRENCY.required(), *RISK_FREE.columns),
)


@dataclass(frozen=True)
class Universe:
    """The funds to score at `as_of`, with all returns and risk-free rates up to then.

    `funds` (FUNDS) is sorted by `series_id`, and `returns` (RETURNS) by `series_id` and `month`.
    `returns` has benchmarks and factors too, which `funds` lacks. They are in the base currency,
    if there is one, and `reported` then has them as they were.
    """

    as_of: date
    funds: pl.DataFrame
    returns: pl.DataFrame
    risk_free: pl.DataFrame
    currency_rates: pl.DataFrame = field(default_factory=CURRENCY_RATES.empty)
    conversion: Conversion = field(default_factory=Conversion)
    reported: pl.DataFrame | None = None

    @property
    def reported_returns(self) -> pl.DataFrame:
        return self.returns if self.reported is None else self.reported

    def converted_by(self, conversion: Conversion, reported: pl.DataFrame) -> "Universe":
        """The same funds, with the returns that a conversion makes of the reported ones."""
        returns = conversion.applied_to(reported)
        kept = None if returns is reported else reported
        return replace(self, returns=returns, conversion=conversion, reported=kept)

    def as_reported(self) -> "Universe":
        """The same funds, with their returns in their own currencies."""
        return replace(self, returns=self.reported_returns, reported=None)

    def rates(self) -> pl.DataFrame:
        """Every rate, under the `rate_currency` of the funds that use it."""
        default = self.risk_free.with_columns(rate_currency=pl.lit(None, pl.String))
        own = self.currency_rates.rename({"currency": "rate_currency"})
        return pl.concat([default, own], how="diagonal")

    def rate_in(self, rate_currency: str | None) -> pl.DataFrame:
        """RISK_FREE, for the funds that have this `rate_currency`."""
        if rate_currency is None:
            return self.risk_free
        return self.currency_rates.filter(currency=rate_currency).drop("currency")

    def returns_of(self, series_ids: pl.Series | list[str]) -> pl.DataFrame:
        wanted = pl.Series(series_ids, dtype=pl.String).implode()
        return self.returns.filter(pl.col("series_id").is_in(wanted))

    def only(self, funds: pl.Expr) -> "Universe":
        """The same data, with only the funds that meet a condition left to be scored."""
        return replace(self, funds=self.funds.filter(funds))

    def without_portfolios(self) -> "Universe":
        """Drop the portfolios, which are nobody's peers, before counting or comparing series."""
        return self.only(~IS_PORTFOLIO)
