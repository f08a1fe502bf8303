"""Choose each fund's benchmark, and the risk-free rate of its currency."""

from collections.abc import Collection, Iterator
from datetime import date

import polars as pl

from hedgescore.schemas.errors import SettingsError, suggest
from hedgescore.schemas.knowledge import Knowledge
from hedgescore.schemas.months import index_of, month_at, months_between
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import CURRENCY_RATES, RISK_FREE
from hedgescore.transforms.parsing.cells.currencies import currency_codes, is_currency
from hedgescore.transforms.universe.common_labels import strategy_key
from hedgescore.transforms.universe.panel import LAG_NAMES

_ROLES = {"benchmark": "benchmark", "risk_free": "riskfree"}
_TABLES = {"benchmark": "benchmark_by_strategy", "risk_free": "risk_free_by_currency"}


def default_reference(series: pl.DataFrame, settings: Settings, key: str) -> str | None:
    """Find the series that is the default `benchmark` or `risk_free`, as `key` says.

    That is the one named, else the only one, else the only one that is not for a particular
    strategy or currency.
    """
    named = getattr(settings, key)
    if named is not None:
        return _require_series(named, series, key, key) if isinstance(named, str) else None
    of_role = series.filter(role=_ROLES[key])["series_id"].to_list()
    if len(of_role) > 1:
        of_role = [name for name in of_role if name not in getattr(settings, _TABLES[key]).values()]
    return of_role[0] if len(of_role) == 1 else None


def reference_series_ids(series: pl.DataFrame, settings: Settings) -> list[str]:
    """List the ids of the default benchmark and of every risk-free series in use."""
    named = [
        *(default_reference(series, settings, key) for key in _ROLES),
        *rates_by_currency(settings).values(),
    ]
    return [name for name in named if isinstance(name, str)]


def with_references(funds: pl.DataFrame, knowledge: Knowledge, settings: Settings) -> pl.DataFrame:
    """Set each fund's `benchmark` (the master's, strategy's or default) and the rates of both."""
    given, series = _by_strategy(settings), knowledge.series
    for strategy, name in settings.benchmark_by_strategy.items():
        if not _arrived_later(name, knowledge):
            _require_series(name, series, "benchmark", f"benchmark_by_strategy.{strategy}")
    strategies = funds["strategy"].drop_nulls().unique()
    of_strategy = pl.col("strategy").replace_strict(
        {each: given.get(strategy_key(each)) for each in strategies},
        default=None,
        return_dtype=pl.String,
    )
    funds = funds.with_columns_seq(
        benchmark=pl.coalesce(
            "benchmark",
            pl.when(of_strategy.cast(pl.String) != pl.col("series_id")).then(of_strategy),
            pl.lit(default_reference(series, settings, "benchmark"), pl.String),
        ),
    )
    as_reported = settings.model_copy(update={"base_currency": None})
    return with_rate_currencies(with_benchmark_currency(funds, series), as_reported)


def with_benchmark_currency(funds: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """Set `benchmark_currency`, from rows of `series_id` and `currency`."""
    used = series.filter(pl.col("series_id").is_in(funds["benchmark"].unique().implode()))
    currencies = dict(zip(used["series_id"], currency_codes(used["currency"]), strict=True))
    own = pl.col("benchmark").replace_strict(currencies, default=None, return_dtype=pl.String)
    return funds.with_columns_seq(benchmark_currency=own.cast(pl.String))


def with_rate_currencies(funds: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Set whose risk-free rate each fund and its benchmark take: their own, or the base's.

    A benchmark whose currency is unknown is taken to be in its fund's.
    """
    base, rated = pl.lit(settings.base_currency, pl.String), list(rates_by_currency(settings))
    own, theirs = pl.coalesce(base, "currency"), pl.coalesce(base, "benchmark_currency", "currency")
    return funds.with_columns_seq(
        rate_currency=pl.when(own.is_in(rated)).then(own),
        benchmark_rate_currency=pl.when(theirs.is_in(rated)).then(theirs),
    )


def risk_free_rates(
    knowledge: Knowledge, settings: Settings, first: date, as_of: date
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Build the RISK_FREE and CURRENCY_RATES tables. `first` is the first month of any fund."""
    series, returns = knowledge.series, knowledge.returns
    earliest_lag = month_at(max(index_of(first) - len(LAG_NAMES), index_of(date.min)))

    def monthly(given: float | str, place: str) -> pl.DataFrame:
        if not isinstance(given, str):
            return constant_rate(given, earliest_lag, as_of)
        if place == "risk_free" or not _arrived_later(given, knowledge):
            _require_series(given, series, "risk_free", place)
        return carried_forward(returns.filter(series_id=given), as_of)

    default = default_reference(series, settings, "risk_free") or settings.risk_free or 0.0
    base, rated = settings.base_currency, rates_by_currency(settings)
    stated = [code for code, given in rated.items() if given == default and isinstance(given, str)]
    stated += (
        currency_codes(series.filter(series_id=str(default))["currency"]).drop_nulls().to_list()
    )
    if base and stated and stated[0] != base and base not in rated:
        raise SettingsError(
            f"base_currency: it is {base}, but the risk-free rate {default!r} is in {stated[0]}",
            f"Give {base} a series or an annual rate in risk_free_by_currency",
        )
    own = (
        monthly(given, f"risk_free_by_currency.{code}").with_columns(currency=pl.lit(code))
        for code, given in sorted(rates_by_currency(settings).items())
    )
    by_currency = pl.concat([CURRENCY_RATES.empty(), *map(CURRENCY_RATES.conform, own)])
    return monthly(default, "risk_free"), by_currency


def check_reference_keys(
    series: pl.DataFrame, settings: Settings, former_strategies: Collection[str] = ()
) -> None:
    """Reject a misspelt strategy or currency in the settings, which would silently do nothing.

    A strategy's former name may stay beside a current one with its benchmark, for past days.
    """
    if not (settings.benchmark_by_strategy or settings.risk_free_by_currency):
        return
    strategies = set(series["strategy"].drop_nulls())
    known = set(map(strategy_key, strategies))
    former = set(map(strategy_key, former_strategies))
    in_use = {name for key, name in _by_strategy(settings).items() if key in known}
    for strategy, name in settings.benchmark_by_strategy.items():
        key = strategy_key(strategy)
        if key not in known and not (key in former and name in in_use):
            hint = suggest(strategy, strategies) if strategies else "Supply a master that gives it."
            if key in former:
                hint = "If it was renamed, add the new name beside it; else remove it"
            raise SettingsError(
                f"benchmark_by_strategy: no series has the strategy {strategy!r}", hint
            )
    currencies = set(currency_codes(series["currency"]).drop_nulls())
    for code in rates_by_currency(settings):
        if code not in currencies and not is_currency(code):
            hint = suggest(code, currencies) if currencies else ""
            raise SettingsError(
                f"risk_free_by_currency: {code!r} is not a currency",
                f"Write its ISO code, such as EUR. {hint}".strip(),
            )


def _by_strategy(settings: Settings) -> dict[str, str]:
    given = settings.benchmark_by_strategy
    keys = _distinct(list(given), list(map(strategy_key, given)), "benchmark_by_strategy")
    return dict(zip(keys, given.values(), strict=True))


def rates_by_currency(settings: Settings) -> dict[str, float | str]:
    """Return the setting `risk_free_by_currency`, keyed by ISO code."""
    given = settings.risk_free_by_currency
    codes = currency_codes(pl.Series(list(given), dtype=pl.String)).to_list()
    return dict(
        zip(_distinct(list(given), codes, "risk_free_by_currency"), given.values(), strict=True)
    )


def _distinct(written: list[str], keys: list[str], place: str) -> Iterator[str]:
    for number, key in enumerate(keys):
        if (first := keys.index(key)) < number:
            raise SettingsError(
                f"{place}: {written[first]!r} and {written[number]!r} are the same", "Remove one"
            )
        yield key


def _arrived_later(name: str, knowledge: Knowledge) -> bool:
    """Whether a series came after the past day being scored, so that its name is no typo."""
    return knowledge.is_past and name in knowledge.origins["series_id"]


def _require_series(name: str, series: pl.DataFrame, key: str, place: str) -> str:
    if name in series["series_id"]:
        return name
    of_role = series.filter(role=_ROLES[key])["series_id"]
    hint = suggest(name, series["series_id"] if of_role.is_empty() else of_role)
    if key == "risk_free":
        hint += " Or give an annual rate as a number, such as 0.03."
    raise SettingsError(f"{place}: there is no series {name!r}", hint)


# The risk-free return of each month

CARRY_MONTHS = 3


def constant_rate(annual: float, first: date, as_of: date) -> pl.DataFrame:
    """Build RISK_FREE rows with the monthly return that compounds to an annual rate."""
    months = pl.DataFrame({"month": months_between(first, as_of)})
    return RISK_FREE.conform(
        months.with_columns_seq(ret=(1 + annual) ** (1 / 12) - 1, is_carried=False)
    )


def carried_forward(rates: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Build RISK_FREE rows to `as_of`, forward-filling up to three missing months."""
    known = rates.filter(pl.col("month") <= as_of).select_seq("month", "ret")
    if known.is_empty():
        return RISK_FREE.empty()
    months = pl.DataFrame({"month": months_between(known["month"][0], as_of)})
    return RISK_FREE.conform(
        months.join(known, on="month", how="left", maintain_order="left")
        .with_columns_seq(
            pl.col("ret").forward_fill(limit=CARRY_MONTHS), is_carried=pl.col("ret").is_null()
        )
        .drop_nulls("ret")
    )
