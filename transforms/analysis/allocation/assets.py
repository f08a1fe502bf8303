"""Choose the series that a portfolio may hold, and the months that all of them have."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import polars as pl

from hedgescore.schemas.errors import DataError, SettingsError, suggest
from hedgescore.schemas.months import index_of
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.table import Table
from hedgescore.schemas.universe import CURRENCY_RATES, SCORED_CURRENCY, Universe
from hedgescore.transforms.analysis.factors import factor_models
from hedgescore.transforms.analysis.selection import measure_names, resolve_ids
from hedgescore.transforms.array_types import Floats
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.scores.measuring import measure_windows
from hedgescore.transforms.universe.assembly import universe_of

T = TypeVar("T")


class Assets:
    """Look up holdable series by id or name. An unscored one, such as a benchmark, needs its id."""

    def __init__(self, universe: Universe, settings: Settings) -> None:
        self._universe = universe
        everything, scored = (
            set(universe.returns["series_id"].unique()),
            universe.funds["series_id"],
        )
        self._unscored = everything - set(scored)
        self._known = everything | set(universe.funds["name"].drop_nulls())
        self._in_use = {settings.benchmark, *universe.funds["benchmark"].unique()}
        # A model of the user's own may well regress on a benchmark; the default ones never do.
        models = factor_models(self._unscored, Settings())
        self._factors = {each for model in models.values() for each in model}
        self._factors -= self._in_use

    def id_of(self, name: str) -> str:
        if name in self._factors:
            raise SettingsError(
                f"{name!r} is a factor: a spread or an excess return, which cannot be held",
                "Name a total return, ingested with --role benchmark",
            )
        if name in self._unscored:
            return name
        if name not in self._known:
            hint = suggest(name, self._known - self._factors)
            if others := sorted(self._unscored - self._factors):
                hint += f" A benchmark goes by its id: {', '.join(others[:12])}."
            raise SettingsError(f"there is no fund, index or benchmark {name!r}", hint)
        return resolve_ids(self._universe, [name])[0]

    def ids_in(self, lists: Iterable[str]) -> list[str]:
        """Resolve texts to ids. A text is one name, even with commas, or a comma-separated list."""
        names = (
            name
            for text in lists
            for name in ([text] if text in self._known else map(str.strip, text.split(",")))
        )
        return list(dict.fromkeys(map(self.id_of, names)))

    def by_id(self, given: Iterable[tuple[str, T]], place: str) -> dict[str, T]:
        found: dict[str, T] = {}
        for name, value in given:
            if (series_id := self.id_of(name)) in found:
                raise SettingsError(f"{place}: {series_id!r} is given twice", "Give it once")
            found[series_id] = value
        return found

    def warnings_for(self, series_ids: Iterable[str], funds: Iterable[str] = ()) -> list[str]:
        """Warn of duplicate records, and of unscored series whose nature or currency is unknown."""
        ids = list(series_ids)
        unscored = [each for each in ids if each in self._unscored]
        found = [
            f"{each!r} is no fund's benchmark. It is taken as a total return, which a factor is not"
            for each in unscored
            if each not in self._in_use
        ]
        found += [f"{each!r} is counted as a fund" for each in funds if each in self._unscored]
        facts = self._universe.funds
        groups = (
            facts.filter(pl.col("series_id").is_in(ids)).group_by("fund_group").agg("series_id")
        )
        found += sorted(
            f"{' and '.join(map(repr, records))} are records of one fund"
            for records in groups["series_id"].to_list()
            if len(records) > 1
        )
        currencies = (
            facts.filter(pl.col("series_id").is_in(ids)).select(SCORED_CURRENCY).drop_nulls()
        )
        theirs = dict(self._universe.conversion.benchmarks.rows())
        is_mixed = facts["currency"].drop_nulls().n_unique() > 1 or facts["base_currency"].count()
        for code in currencies["currency"][:1]:
            own = {theirs.get(each) for each in unscored}
            if None in own and is_mixed:
                found.append(
                    f"a benchmark's currency is unknown, and no return is converted to {code}"
                )
            elif own - {None, code} and not facts["base_currency"].count():
                found.append(f"a benchmark is not in {code}, and no return is converted")
        return found


# The common months, and the scores of portfolios over them


def min_common_months(n_series: int) -> int:
    """The months needed to optimise: two years, and enough for a full-rank covariance matrix."""
    return max(24, n_series + 2)


@dataclass(frozen=True)
class CommonHistory:
    """Several series' returns (months × series) on their common months, with caveats on those."""

    funds: pl.DataFrame
    months: pl.Series
    returns: Floats
    risk_free: Floats
    benchmark: pl.DataFrame | None
    """`month` and `ret`, and perhaps the risk-free `rate` of its own currency."""
    caveats: tuple[str, ...] = ()

    @property
    def series_ids(self) -> list[str]:
        return self.funds["series_id"].to_list()

    def __getitem__(self, rows: slice) -> "CommonHistory":
        months, returns, risk_free = self.months[rows], self.returns[rows], self.risk_free[rows]
        return replace(self, months=months, returns=returns, risk_free=risk_free)

    def portfolio_returns(self, weights: Floats) -> Floats:
        """The returns of `weights`, rebalanced monthly, with the rest at the risk-free rate."""
        earned: Floats = self.returns @ weights + (1 - weights.sum()) * self.risk_free
        return earned

    def score(self, portfolios: Mapping[str, Floats], settings: Settings) -> pl.DataFrame:
        """Score each portfolio on the headline measures, with its first and last month."""
        long = pl.concat(
            pl.DataFrame({"month": self.months, "ret": returns})
            # With leverage or shorts a month can take more than everything. That is the end.
            .filter(pl.col("ret").cum_min().shift(fill_value=0) > -1)
            .with_columns(pl.col("ret").clip(-1), series_id=pl.lit(name))
            for name, returns in portfolios.items()
        )
        rates = pl.DataFrame({"month": self.months, "ret": self.risk_free})
        universe = universe_of(long, self.benchmark, rates, self.months[-1])
        if self.benchmark is not None and "rate" in self.benchmark.columns:
            own = self.benchmark.drop_nulls("rate").select(
                "month", currency=pl.lit("its"), ret="rate", is_carried=False
            )
            funds = universe.funds.with_columns(benchmark_rate_currency=pl.lit("its"))
            universe = replace(universe, funds=funds, currency_rates=CURRENCY_RATES.conform(own))
        windows = long.group_by("series_id", maintain_order=True).agg(
            window_start=pl.col("month").min(), window_end=pl.col("month").max()
        )
        return measure_windows(universe, windows, settings, measure_names(None, settings)).rename(
            {"series_id": "portfolio", "window_start": "first_month", "window_end": "last_month"}
        )


def with_measures(table: Table, settings: Settings) -> Table:
    """Extend a table's schema with each headline measure that it lacks."""
    added = [
        MEASURES[name].column for name in measure_names(None, settings) if name not in table.dtypes
    ]
    return replace(table, columns=(*table.columns, *added))


def common_history(
    universe: Universe, series_ids: Sequence[str], months: int | None = None
) -> CommonHistory:
    """The months that every series and the risk-free rate have; at most the latest `months`."""
    ids = list(dict.fromkeys(series_ids))
    if len(ids) < 2:
        raise SettingsError("a portfolio needs at least two series", "Name more")
    needed = min_common_months(len(ids))
    if months is not None and months < needed:
        raise SettingsError(f"months: {months} are too few for {len(ids)} series", f"Give {needed}")

    returns = universe.returns_of(ids)
    shared = returns.filter(pl.len().over("month") == len(ids))["month"].unique()
    if len(shared) < needed:
        raise _too_few_months(returns, ids, len(shared), needed)
    funds = pl.DataFrame({"series_id": ids}).join(
        universe.funds, on="series_id", how="left", maintain_order="left"
    )
    # A benchmark that is held has no row of facts, and no say in the rate or the benchmark.
    scored = funds.drop_nulls("role")
    in_use = scored["rate_currency"].unique()
    cash = universe.rate_in(in_use[0] if len(in_use) == 1 else None)
    rates = cash.filter(pl.col("month").is_in(shared.implode())).sort("month")
    if rates.height < needed:
        raise DataError(
            f"the risk-free series has {rates.height} of the {len(shared)} months that these "
            f"series share, and {needed} are needed",
            "Ingest a longer one, or set an annual rate",
        )
    rates = rates.tail(months or rates.height)
    used = returns.filter(pl.col("month").is_in(rates["month"].implode()))
    benchmarks = scored["benchmark"].unique().to_list()
    benchmark = None
    if len(benchmarks) == 1 and benchmarks[0] is not None:
        benchmark = universe.returns_of(benchmarks).select("month", "ret")
        if len(theirs := scored["benchmark_rate_currency"].unique()) == 1:
            benchmark = benchmark.join(
                universe.rate_in(theirs[0]).select("month", rate="ret"), on="month", how="left"
            )

    first, last = rates["month"][0], rates["month"][-1]
    gaps = index_of(last) - index_of(first) + 1 - rates.height
    n_rateless = int((shared >= first).sum() if months else len(shared)) - rates.height
    n_backfilled = (funds["listing_month"] > first).sum()
    caveats = {
        f"the common history ends in {last:%Y-%m}, before as_of": last < universe.as_of,
        f"the series share only {rates.height} months, not {months}": rates.height < (months or 0),
        f"{gaps} months inside the common history are left out, as not all have them": gaps,
        f"{n_rateless} shared months are left out, as they have no risk-free rate": n_rateless,
        f"{n_backfilled} of the series have backfilled months here": n_backfilled,
        "the series are in different currencies, and no return is converted": (
            funds.select(SCORED_CURRENCY).drop_nulls().n_unique() > 1
        ),
        "the series have different risk-free rates, so the default one is used": len(in_use) > 1,
        "the series have different benchmarks, so measures that need one are null": (
            len(benchmarks) > 1
        ),
    }
    return CommonHistory(
        funds=funds.with_columns(pl.col("name").fill_null(pl.col("series_id"))),
        months=rates["month"],
        returns=np.column_stack([used.filter(series_id=each)["ret"] for each in ids]),
        risk_free=rates["ret"].to_numpy(),
        benchmark=benchmark,
        caveats=tuple(caveat for caveat, applies in caveats.items() if applies),
    )


def _too_few_months(returns: pl.DataFrame, ids: list[str], n_shared: int, needed: int) -> DataError:
    spans = returns.group_by("series_id", maintain_order=True).agg(
        first=pl.col("month").min(), last=pl.col("month").max()
    )
    if absent := [each for each in ids if each not in spans["series_id"]]:
        return DataError(f"{absent[0]!r} has no months to use", "Leave it out")
    youngest, start, _ = spans.sort("first", maintain_order=True).row(-1)
    first_gone, _, end = spans.sort("last", maintain_order=True).row(0)
    stop = f" and {first_gone!r} ends in {end:%Y-%m}" if end != spans["last"].max() else ""
    return DataError(
        f"these {len(ids)} series share {n_shared} months, and {needed} are needed: {youngest!r} "
        f"starts in {start:%Y-%m}{stop}",
        "Choose fewer series, with longer histories",
    )
