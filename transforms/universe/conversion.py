"""Convert a universe to the base currency, at spot rates or hedged, before anything is measured."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from hedgescore.schemas.currencies import CONVERTED_RETURNS, MISSING_RATES
from hedgescore.schemas.errors import DataError
from hedgescore.schemas.months import index_month, index_of, month_index
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import FUNDS, Universe
from hedgescore.transforms.intake.exchange_rates import prices_in
from hedgescore.transforms.parsing.cells.currencies import is_currency
from hedgescore.transforms.parsing.notes import some
from hedgescore.transforms.universe.links.deduplicate import with_primaries
from hedgescore.transforms.universe.references import rates_by_currency, with_rate_currencies

_ID, _MONTH, _CURRENCY, _RET = map(pl.col, ("series_id", "month", "currency", "ret"))
_KEY = ["series_id", "month"]


def in_base_currency(universe: Universe, settings: Settings) -> Universe:
    """Convert every fund, index and benchmark to `base_currency`, if that is set.

    It starts from the returns as reported, so a universe can be converted again. A month that
    cannot be converted is left out, and so is a series that has no other.
    """
    if not (base := settings.base_currency):
        return universe
    reported, before = universe.reported_returns, universe.conversion
    foreign = _with_currencies(reported, universe, settings).filter(base != _CURRENCY)
    rows = with_converted(foreign, universe, settings).rename({"ret": "reported_ret"})
    converted = rows.drop_nulls("converted").with_columns(
        ret="converted", aum=pl.col("aum") * pl.col("price"), reported_currency=_CURRENCY
    )
    lacks = pl.lit("cash_rate" if settings.currency_hedged else "exchange_rate")
    missing = rows.filter(pl.col("converted").is_null()).with_columns(lacks=lacks)
    conversion = replace(
        before,
        converted=CONVERTED_RETURNS.conform(converted),
        missing=MISSING_RATES.conform(missing),
    )
    funds = with_rate_currencies(universe.funds, settings).with_columns(
        base_currency=pl.lit(base), n_unconverted_months=0
    )
    universe = replace(universe, funds=FUNDS.conform(funds)).converted_by(conversion, reported)
    if len(missing) or len(before.missing):
        universe = with_primaries(_with_months_left(universe, settings), settings.links)
    return universe


def with_converted(rows: pl.DataFrame, universe: Universe, settings: Settings) -> pl.DataFrame:
    """Add the `converted` return and the month-end `price` to rows of `currency`, `month`, `ret`.

    A return that is in the base currency, or in none that is known, stays as it is.
    """
    base, cash = settings.base_currency or "", rates_by_currency(settings)
    prices, key = prices_in(base, universe.conversion.rates), ["currency", "month"]
    joined = rows.join(prices, on=key, how="left", maintain_order="left")
    if settings.currency_hedged:
        at_home = universe.rate_in(base if base in cash else None).select("month", home="ret")
        carry = universe.currency_rates.join(at_home, on="month")
        change = carry.select(*key, change=pl.col("home") - _RET)
        # A hedge cannot lose more than there was, nor bring back a total loss.
        converted = pl.when(_RET == -1).then(-1.0).otherwise(_RET + pl.col("change")).clip(-1)
    else:
        next_month = index_month(month_index(_MONTH) + 1)
        both = prices.join(prices.select("currency", month=next_month, opening="price"), on=key)
        change = both.select(*key, change=pl.col("price") / pl.col("opening"))
        converted = (1 + _RET) * pl.col("change") - 1
    is_foreign = base != _CURRENCY
    return (
        joined.join(change, on=key, how="left", maintain_order="left")
        .with_columns(converted=pl.when(is_foreign).then(converted).otherwise(_RET))
        .drop("change")
    )


def _with_currencies(returns: pl.DataFrame, universe: Universe, settings: Settings) -> pl.DataFrame:
    """Give `currency` to the returns of the funds and benchmarks. Rates and factors have none."""
    funds, links = universe.funds, settings.links
    known = pl.concat([funds.select(_ID, _CURRENCY), universe.conversion.benchmarks])
    rows = returns.join(known.unique("series_id", keep="first"), "series_id", maintain_order="left")
    # The months that a series inherits are in the currency of the one that reported them.
    own_from = pl.coalesce("joined_at", "first_month")
    facts = {name: rest for name, *rest in funds.select(_ID, own_from, _CURRENCY).iter_rows()}
    for successor in filter(facts.__contains__, links.continues):
        until = facts[successor][0]
        for start, currency in filter(None, map(facts.get, links.predecessors(successor))):
            is_inherited = (successor == _ID) & (until > _MONTH) & (currency is not None)
            currencies = (
                pl.when(is_inherited).then(pl.lit(currency, pl.String)).otherwise(_CURRENCY)
            )
            rows, until = rows.with_columns(currency=currencies), min(until, start)
    return rows


def _with_months_left(universe: Universe, settings: Settings) -> Universe:
    """Fit each series' span to its converted months. Missing rates make it stale, never dead."""
    missing = universe.conversion.missing
    spans = universe.returns.group_by("series_id").agg(
        first_month=_MONTH.min(), last_month=_MONTH.max()
    )
    counts = missing.group_by("series_id").agg(n_unconverted_months=pl.len().cast(pl.Int32))
    behind = (index_of(universe.as_of) - month_index(pl.col("last_month"))).clip(0)
    alive = pl.when(behind > 0).then(pl.lit("stale")).otherwise(pl.lit("live"))
    funds = (
        universe.funds.update(spans, on="series_id", how="inner")
        .update(counts, on="series_id")
        .with_columns(
            months_stale=behind, status=pl.when("is_survivor").then(alive).otherwise("status")
        )
    )
    if funds.is_empty():
        gap = next(rate_gaps(missing, settings))
        raise DataError(f"Nothing can be scored: {gap.cause}", gap.remedy, code="no_exchange_rate")
    return replace(universe, funds=FUNDS.conform(funds).sort("series_id"))


# What could not be converted, in words


@dataclass(frozen=True)
class RateGap:
    """A run of months in which one currency cannot be converted."""

    currency: str
    first: date
    last: date
    cause: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.cause[0].upper()}{self.cause[1:]}. {self.remedy}."


def rate_gaps(missing: pl.DataFrame, settings: Settings) -> Iterator[RateGap]:
    """Describe each run of months in MISSING_RATES."""
    base, key = settings.base_currency, ["currency", "lacks"]
    run = month_index(_MONTH) - _MONTH.rank("dense").over(key)
    runs = missing.group_by(*key, run=run).agg(_ID.unique().sort(), _MONTH.min(), last=_MONTH.max())
    for code, lacks, _, ids, first, last in runs.sort(*key, "month").rows():
        months, who = (
            f"{first:%Y-%m}" + f" to {last:%Y-%m}" * (last > first),
            some(map(repr, ids), 3),
        )
        left_out = f"{months}, which is left out of {who}"
        cause, remedy = {
            "exchange_rate": (
                f"no exchange rate converts {code} to {base} for {left_out}",
                "Supply daily rates in inbox/fx, or with --fx, from the end of the month before",
            ),
            "cash_rate": (
                f"no pair of cash rates hedges {code} to {base} for {left_out}",
                f"Give both {code} and {base} a rate for those months in risk_free_by_currency",
            ),
            "base_currency": (
                f"the amounts of {who} are in {code} as well as another currency from {months}, so "
                "the books stop there",
                "Set base_currency, and put exchange rates in inbox/fx",
            ),
        }[lacks]
        if not is_currency(code):
            cause = f"{code!r} is not one currency, so nothing converts {left_out}"
            remedy = (
                "State its ISO code in the master. If it changed, give the earlier months an id of "
                "their own, and join the two with links.continues"
            )
        yield RateGap(code, first, last, cause, remedy)


def assumed_currencies(funds: pl.DataFrame, settings: Settings) -> list[str]:
    """Name the series and benchmarks that are taken to be in the base currency."""
    unknown = pl.concat(
        [
            funds.filter(_CURRENCY.is_null())["series_id"],
            funds.filter(pl.col("benchmark_currency").is_null())["benchmark"].drop_nulls(),
        ]
    )
    if not settings.base_currency or unknown.is_empty():
        return []
    return [
        f"The currency of {some(map(repr, unknown.unique().sort()))} is not known, and is taken to "
        f"be {settings.base_currency}. State it in a column currency, in the master, or with "
        "reported_currency."
    ]
