"""The tables of exchange rates, and of the returns that they convert to the base currency."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import polars as pl

from hedgescore.schemas.columns import AUM, CURRENCY, FEED, MONTH, RET, SERIES_ID
from hedgescore.schemas.table import Column, Table

QUOTES = Table(
    "quotes",
    "Each month's last quote of each currency pair.",
    ("pair", "month"),
    (
        Column("pair", pl.String, "Two ISO codes: EURUSD is dollars for 1 euro.", nullable=False),
        MONTH,
        Column("date", pl.Date, "The day of the month's last quote.", nullable=False),
        Column(
            "rate", pl.Float64, "The second currency for 1 of the first.", "ratio", False, minimum=0
        ),
    ),
)

EXCHANGE_RATES = Table(
    "exchange_rates",
    "The month-end quotes in use. Inverse and cross rates are derived from them.",
    QUOTES.key,
    (*QUOTES.columns, FEED),
)

BENCHMARKS = Table(
    "benchmarks",
    "Each benchmark, and each index that serves as one, with the currency that it is reported in.",
    ("series_id",),
    (SERIES_ID, CURRENCY),
)

CONVERTED_RETURNS = Table(
    "converted_returns",
    "The returns that are scored in place of the reported ones, for series that are not in "
    "base_currency.",
    ("series_id", "month"),
    (
        SERIES_ID,
        MONTH,
        replace(RET, description="The month's return in base_currency."),
        replace(AUM, description="Assets in base_currency, at the month's last rate."),
        replace(RET, name="reported_ret", description="The return as reported."),
        Column("reported_currency", pl.String, "The currency that it is from.", nullable=False),
    ),
)

MISSING_RATES = Table(
    "missing_rates",
    "Each return, or portfolio's amount, that is left out because it cannot be converted.",
    ("series_id", "month", "currency", "lacks"),
    (
        replace(SERIES_ID, description="The series, or the portfolio."),
        MONTH,
        replace(CURRENCY, description="The currency that it is in.", nullable=False),
        Column(
            "lacks",
            pl.String,
            "An exchange rate, a cash rate to hedge with, or the setting base_currency.",
            nullable=False,
            values=("exchange_rate", "cash_rate", "base_currency"),
        ),
    ),
)

CURRENCY_TABLES = (EXCHANGE_RATES, BENCHMARKS, CONVERTED_RETURNS, MISSING_RATES)


@dataclass(frozen=True)
class Conversion:
    """The CURRENCY_TABLES: what a conversion goes by, and what came of it."""

    rates: pl.DataFrame = field(default_factory=EXCHANGE_RATES.empty)
    benchmarks: pl.DataFrame = field(default_factory=BENCHMARKS.empty)
    converted: pl.DataFrame = field(default_factory=CONVERTED_RETURNS.empty)
    missing: pl.DataFrame = field(default_factory=MISSING_RATES.empty)

    def __iter__(self) -> Iterator[pl.DataFrame]:
        return iter((self.rates, self.benchmarks, self.converted, self.missing))

    def applied_to(self, reported: pl.DataFrame) -> pl.DataFrame:
        """Replace the reported RETURNS that were converted, and drop those that could not be."""
        if self.converted.is_empty() and self.missing.is_empty():
            return reported
        key = ["series_id", "month"]
        converted = self.converted.select(*key, new_ret="ret", new_aum="aum")
        kept = reported.join(self.missing, on=key, how="anti", maintain_order="left")
        return kept.join(converted, on=key, how="left", maintain_order="left").select(
            *key,
            ret=pl.coalesce("new_ret", "ret"),
            aum=pl.when(pl.col("new_ret").is_null()).then("aum").otherwise("new_aum"),
        )
