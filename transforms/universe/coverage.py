"""Report data issues for series that lack a risk-free rate, a benchmark or a row in the master."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from hedgescore.schemas.inputs import ISSUES
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import SCORED_CURRENCY, Universe
from hedgescore.transforms.universe.conversion import assumed_currencies, rate_gaps
from hedgescore.transforms.universe.references import default_reference

_Issue = tuple[str | None, date | None, str, str]


def coverage_issues(universe: Universe, series: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """List the gaps in reference data, as ISSUES. `series` has every known series and its role."""
    rows = [
        *_missing_defaults(universe, series, settings),
        *_rate_gaps(universe),
        *_benchmark_gaps(universe),
        *_missing_from_master(universe, series),
        *_currency_gaps(universe, settings),
    ]
    return pl.DataFrame(rows, schema=ISSUES.dtypes, orient="row")


def risk_free_warnings(universe: Universe) -> list[str]:
    return [detail for *_, detail in _rate_gaps(universe)]


def currency_warnings(universe: Universe, settings: Settings) -> list[str]:
    return [detail for *_, detail in _currency_gaps(universe, settings)]


def _missing_defaults(
    universe: Universe, series: pl.DataFrame, settings: Settings
) -> Iterator[_Issue]:
    def lacking(role: str, noun: str) -> str:
        count = series.filter(role=role).height
        return f"There are {count} {noun} and none is named" if count else f"There are no {noun}"

    on_default = universe.funds.filter(pl.col("rate_currency").is_null())
    whose = f" for {len(on_default)} series" if len(on_default) < len(universe.funds) else ""
    currencies = on_default.select(SCORED_CURRENCY)["currency"].drop_nulls().unique().sort()
    if (
        len(on_default)
        and settings.risk_free is None
        and not default_reference(series, settings, "risk_free")
    ):
        detail = (
            f"{lacking('riskfree', 'risk-free series')}, so the risk-free rate is taken as 0"
            f"{whose}. Put one in inbox/riskfree, or set risk_free to a series or an annual rate."
        )
        yield None, None, "no_risk_free", detail
    elif len(currencies) > 1:
        detail = (
            f"Series in {len(currencies)} currencies ({', '.join(currencies.head(6))}"
            f"{', …' if len(currencies) > 6 else ''}) are scored against one risk-free rate. "
            "Give each its own in risk_free_by_currency."
        )
        yield None, None, "no_risk_free", detail
    if count := universe.funds["benchmark"].null_count():
        detail = (
            f"{lacking('benchmark', 'benchmarks')}, so measures against a benchmark are null for "
            f"{count} series. Put one in inbox/benchmarks, or set benchmark."
        )
        yield None, None, "no_benchmark", detail


def _currency_gaps(universe: Universe, settings: Settings) -> Iterator[_Issue]:
    for gap in rate_gaps(universe.conversion.missing, settings):
        yield None, gap.first, "no_exchange_rate", str(gap)
    for detail in assumed_currencies(universe.funds, settings):
        yield None, None, "unknown_currency", detail
    unknown = universe.funds.drop_nulls("benchmark").filter(pl.col("benchmark_currency").is_null())
    shared = unknown.filter(pl.col("rate_currency").n_unique().over("benchmark") > 1)
    for name in shared["benchmark"].unique().sort():
        detail = (
            f"The currency of the benchmark {name!r} is not known, so for each fund it takes that "
            "fund's risk-free rate. State it in the master, or with reported_currency."
        )
        yield name, None, "unknown_currency", detail


def _missing_from_master(universe: Universe, series: pl.DataFrame) -> Iterator[_Issue]:
    absent = series.filter(role="fund", in_master=False)
    if len(ids := absent.join(universe.funds, on="series_id", how="semi")["series_id"].sort()):
        detail = (
            f"{len(ids)} fund(s), such as {ids[0]!r}, are not in the master, which so gives them "
            "no strategy, listing or exit. Add them, or check that ids and --source agree."
        )
        yield None, None, "not_in_master", detail


def _rate_gaps(universe: Universe) -> Iterator[_Issue]:
    for currency, rates in rates_needed(universe):
        yield from _gaps_in(rates, f"The risk-free rate{f' of {currency}' if currency else ''}")


def rate_users(funds: pl.DataFrame) -> pl.DataFrame:
    """FUNDS, with a second row for each whose benchmark takes another `rate_currency`."""
    theirs = pl.col("benchmark_rate_currency")
    apart = funds.filter(theirs.ne_missing(pl.col("rate_currency")))
    return pl.concat([funds, apart.with_columns(rate_currency=theirs)])


def rates_needed(universe: Universe) -> Iterator[tuple[str | None, pl.DataFrame]]:
    """Yield each `rate_currency` in use, with its rate (or null) in each month of its funds."""
    funds = rate_users(universe.funds)
    for currency in funds["rate_currency"].unique().sort():
        users = funds.filter(pl.col("rate_currency").eq_missing(pl.lit(currency)))
        used = universe.returns_of(users["series_id"]).select(pl.col("month").unique().sort())
        rates = universe.rate_in(currency)
        yield currency, used.join(rates, on="month", how="left", maintain_order="left")


def _gaps_in(rates: pl.DataFrame, subject: str) -> Iterator[_Issue]:
    gaps = {
        "is carried forward for": (pl.col("is_carried"), "See risk_free_carried in the scores"),
        "is missing for": (
            pl.col("ret").is_null(),
            "Measures that need it are null in windows with such a month",
        ),
    }
    for state, (condition, effect) in gaps.items():
        if len(months := rates.filter(condition)["month"]):
            detail = (
                f"{subject} {state} {len(months)} month(s), from {months[0]:%Y-%m} to "
                f"{months[-1]:%Y-%m}. {effect}. Supply a longer series to mend it."
            )
            yield None, months[0], "risk_free_gap", detail


def _benchmark_gaps(universe: Universe) -> Iterator[_Issue]:
    users = universe.funds.drop_nulls("benchmark").group_by("benchmark")
    ends = universe.returns_of(universe.funds["benchmark"].unique()).group_by("series_id")
    needs = users.agg(pl.len(), pl.col("last_month").max()).join(
        ends.agg(end=pl.col("month").max()), left_on="benchmark", right_on="series_id", how="left"
    )
    for name, count, needed, end in needs.sort("benchmark").iter_rows():
        if end is None:
            detail = (
                f"The benchmark {name!r} of {count} series has no returns by "
                f"{universe.as_of:%Y-%m}, so their measures against it are null. Supply it, or "
                "mend its name in the master or the settings."
            )
            yield name, None, "no_benchmark", detail
        elif end < needed:
            detail = (
                f"The benchmark {name!r} ends in {end:%Y-%m}, so measures against it leave out "
                "later months; see n_benchmark_months. Supply a longer series to mend it."
            )
            yield name, end, "no_benchmark", detail
