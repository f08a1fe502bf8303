"""Series that join a universe for one comparison, and are stored nowhere."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from hedgescore.schemas.inputs import RETURNS
from hedgescore.schemas.months import index_of, month_at, month_index
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import CURRENCY_RATES, FUNDS, RISK_FREE, Universe
from hedgescore.transforms.universe.assembly import universe_of
from hedgescore.transforms.universe.common_labels import strategy_named
from hedgescore.transforms.universe.panel import LAG_NAMES
from hedgescore.transforms.universe.references import (
    carried_forward,
    constant_rate,
    rates_by_currency,
)


@dataclass(frozen=True)
class Records:
    """The track records in a file or a frame, which `origin` names."""

    origin: str
    returns: pl.DataFrame
    facts: pl.DataFrame | None = None

    @property
    def ids(self) -> list[str]:
        return self.returns["series_id"].unique(maintain_order=True).to_list()

    def called(self, names: Collection[str]) -> dict[str, str]:
        """The id of each series whose id or name is among `names`, by that."""
        labels = [(each, each) for each in self.ids]
        if self.facts is not None and "name" in self.facts:
            labels = [*self.facts.select("name", "series_id").rows(), *labels]
        return {label: series_id for label, series_id in labels if label in names}

    def only(self, names: Collection[str]) -> "Records":
        """Just the series so called; or all, if it has none of them."""
        if not (ids := list(self.called(names).values())):
            return self
        return replace(self, returns=self.returns.filter(pl.col("series_id").is_in(ids)))

    def apart_from(self, taken: Collection[str]) -> "Records":
        """With another id for each series whose own is taken."""
        ids = {}
        for own in self.ids:
            free, copy = own, 0
            while free in taken or (copy and free in self.ids):
                copy += 1
                free = f"{own} ({self.origin}{f', {copy}' if copy > 1 else ''})"
            ids[own] = free
        renamed = pl.col("series_id").replace(ids)
        facts = None if self.facts is None else self.facts.with_columns(renamed)
        return Records(self.origin, self.returns.with_columns(renamed), facts)


def no_universe(as_of: date) -> Universe:
    return Universe(as_of, FUNDS.empty(), RETURNS.empty(), RISK_FREE.empty())


def with_guests(universe: Universe, records: Records, role: str, settings: Settings) -> Universe:
    """The ids must be free. A guest is never dead: nothing says that it has stopped reporting."""
    last = records.returns.select(pl.col("month").max()).item()
    own = universe_of(records.returns, as_of=last, facts=records.facts)
    strategies = set(universe.funds["strategy"].drop_nulls())
    spelt = [each and (strategy_named(each, strategies) or each) for each in own.funds["strategy"]]
    behind = (index_of(universe.as_of) - month_index(pl.col("last_month"))).clip(lower_bound=0)
    has_rate = pl.col("currency").is_in(list(rates_by_currency(settings)))
    funds = own.funds.with_columns(
        role=pl.lit(role),
        strategy=pl.Series(spelt, dtype=pl.String),
        months_stale=behind,
        status=pl.when(behind > 0).then(pl.lit("stale")).otherwise(pl.lit("live")),
        is_survivor=True,
        exit_reason=None,
        rate_currency=pl.when(has_rate).then("currency"),
    )
    return replace(
        universe,
        funds=pl.concat([universe.funds, FUNDS.conform(funds)]).sort("series_id"),
        returns=universe.returns.merge_sorted(own.returns, "series_id"),
    )


def as_listed(universe: Universe, series_id: str, settings: Settings) -> Universe:
    """With a row of `funds` for a series that has only returns, as a benchmark has."""
    if series_id in universe.funds["series_id"]:
        return universe
    is_it = pl.col("series_id") == series_id
    others = replace(universe, returns=universe.returns.filter(~is_it))
    return with_guests(others, Records("", universe.returns.filter(is_it)), "benchmark", settings)


def with_longer_rates(
    universe: Universe, settings: Settings, instead: pl.DataFrame | float | None
) -> Universe:
    """Rates for the guests' months too; or one rate for all, `instead` of the universe's own."""
    first, last = universe.funds.select(pl.min("first_month"), pl.max("last_month")).row(0)
    first = month_at(index_of(first) - len(LAG_NAMES))

    def longer(given: pl.DataFrame | float | str | None, stored: pl.DataFrame) -> pl.DataFrame:
        if isinstance(given, pl.DataFrame):
            return carried_forward(given, last)
        if isinstance(given, float) or (given is None and not (stored["ret"] != 0).any()):
            return constant_rate(given or 0.0, first, last)
        return carried_forward(stored.filter(~pl.col("is_carried")), last)

    if instead is not None:
        funds = universe.funds.with_columns(rate_currency=pl.lit(None, pl.String))
        return Universe(universe.as_of, funds, universe.returns, longer(instead, RISK_FREE.empty()))
    own = (
        longer(given, universe.rate_in(code)).with_columns(currency=pl.lit(code))
        for code, given in rates_by_currency(settings).items()
    )
    return replace(
        universe,
        risk_free=longer(settings.risk_free, universe.risk_free),
        currency_rates=pl.concat([CURRENCY_RATES.empty(), *map(CURRENCY_RATES.conform, own)]),
    )
