"""Turn events and shocks into a path of monthly moves for each factor."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from hedgescore.schemas.errors import SettingsError, suggest
from hedgescore.schemas.months import index_of, month_index, parse_month
from hedgescore.schemas.settings import Scenario, Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.analysis.factors import matching_series
from hedgescore.transforms.array_types import Floats

MIN_MONTHS = 24
DEFAULT_SCENARIO = {"market_falls_20": Scenario(months=3, shocks={"market": -0.2})}
_MARKET_NAMES = ("market", "mkt", "mktrf", "rmrf")
_EQUITIES = re.compile(r"(?i)equit|stock|market|msci|spx|s&?p.?500|snp")
_ID = pl.col("series_id")


@dataclass(frozen=True)
class Path:
    """A scenario as each factor's monthly moves. A factor that it cannot move is absent."""

    name: str
    months: int
    moves: dict[str, Floats]
    start: int | None = None
    """An event's first month, as a month number."""


class Factors:
    """The factors and benchmarks of a universe, as excess returns on one calendar."""

    def __init__(self, universe: Universe, models: Mapping[str, tuple[str, ...]]) -> None:
        self._universe, funds = universe, universe.funds
        # A model whose factors are all in a larger one adds nothing.
        self.models = {
            name: factors
            for name, factors in models.items()
            if not any(set(factors) < set(other) for other in models.values())
        }
        modelled = {name for factors in self.models.values() for name in factors}
        rated = funds.drop_nulls("benchmark").unique("benchmark", keep="first")
        self._rates = dict.fromkeys(universe.conversion.benchmarks["series_id"], None)
        self._rates |= dict(
            funds.filter(_ID.is_in(list(modelled)))["series_id", "rate_currency"].rows()
        )
        self._rates |= dict(rated["benchmark", "benchmark_rate_currency"].rows())
        self.names = sorted(modelled | set(rated["benchmark"]))
        usual = funds["benchmark"].drop_nulls().mode().sort()
        named = matching_series("Mkt-RF", modelled)
        self.market = next(iter([*named, *usual, *filter(_EQUITIES.search, self.names)]), None)
        first, last = universe.returns.select(a=pl.min("month"), b=pl.max("month")).row(0)
        self.first, self.count = index_of(first), index_of(last) - index_of(first) + 1
        self._known: dict[str, Floats] = {}

    def on_calendar(self, rows: pl.DataFrame) -> Floats:
        """Lay out rows of `month` and `ret` by month, with NaN where there is none."""
        at = rows.select(month_index(pl.col("month")) - self.first).to_series().to_numpy()
        values, is_inside = np.full(self.count, np.nan), (at >= 0) & (at < self.count)
        values[at[is_inside]] = rows["ret"].to_numpy()[is_inside]
        return values

    def cash_now(self, rate_currency: str | None) -> float:
        rates = self._universe.rate_in(rate_currency)["ret"]
        return float(rates[-1]) if len(rates) else 0.0

    def cash_in(self, path: Path, rate_currency: str | None) -> Floats:
        """The risk-free returns of an event's own months, or else today's."""
        if path.start is None:
            return np.full(path.months, self.cash_now(rate_currency))
        rates = self.on_calendar(self._universe.rate_in(rate_currency))
        return rates[path.start - self.first :][: path.months]

    def market_return(self, path: Path) -> float | None:
        """The market's move, as its series gives it: a factor's is above cash."""
        if (name := self.market or "") not in path.moves:
            return None
        cash = self.cash_in(path, self._rates[name]) if name in self._rates else 0
        return float(np.prod(1 + path.moves[name] + cash) - 1)

    def market_first(self, names: tuple[str, ...]) -> tuple[str, ...]:
        """Put first the factor that is most like the market, to be the one that is lagged."""

        def likeness(name: str) -> float:
            both = pl.DataFrame({"a": self[name], "b": self[self.market or name]}).drop_nans()
            return both.select(pl.corr("a", "b").fill_nan(0)).item() or 0

        return tuple(
            sorted(names, key=lambda name: (-round(likeness(name), 6), name != self.market))
        )

    def can_be_shocked(self, name: str) -> bool:
        """Whether a series is one that funds may be exposed to: no fund, and no cash rate."""
        if name in self.names:
            return True
        own = self._universe.returns_of([name]).join(self._universe.rates(), "month")
        is_rate = own.group_by("rate_currency").agg(
            same=(pl.col("ret") == pl.col("ret_right")).all()
        )
        return name not in self._universe.funds["series_id"] and not is_rate["same"].any()

    def __getitem__(self, name: str) -> Floats:
        """A factor as it is, or a benchmark or other total return less its risk-free rate."""
        if name not in self._known:
            values = self.on_calendar(self._universe.returns_of([name]))
            if name in self._rates:
                values -= self.on_calendar(self._universe.rate_in(self._rates[name]))
            self._known[name] = values
        return self._known[name]

    def paths(self, settings: Settings) -> Iterator[Path]:
        """Yield the settings' events, the default scenario and their own scenarios."""
        for name, event in settings.events.items():
            start, end = (index_of(parse_month(m, name)) for m in (event.start, event.end))
            if self.first <= start and end < self.first + self.count:
                months = slice(start - self.first, end - self.first + 1)
                moves = {each: self[each][months] for each in self.names}
                whole = {each: move for each, move in moves.items() if np.isfinite(move).all()}
                if not self.models or any(whole.keys() >= set(m) for m in self.models.values()):
                    yield Path(name, end - start + 1, whole, start)
        known = self._universe.returns["series_id"].rle().struct.field("value").to_list()
        for name, scenario in (DEFAULT_SCENARIO | settings.scenarios).items():
            ids = [factor_named(key, known, self.market) for key in scenario.shocks]
            if all(ids):  # else a factor had not begun by this month
                yield self._shocked(name, scenario, [each for each in ids if each])

    def _shocked(self, name: str, scenario: Scenario, ids: list[str]) -> Path:
        """Spread each shock evenly over the months. Other factors follow by regression."""
        if len(set(ids)) < len(ids):
            cause = f"scenarios.{name}.shocks: two of them name the same series"
            raise SettingsError(cause, "Remove one")
        monthly = (1 + np.array(list(scenario.shocks.values()))) ** (1 / scenario.months) - 1
        monthly -= [self.cash_now(self._rates[each]) if each in self._rates else 0 for each in ids]
        moves = dict(zip(ids, monthly, strict=True))
        named = np.column_stack([np.ones(self.count), *(self[each] for each in ids)])
        for other in self.names:
            shared = np.isfinite(named.sum(axis=1) + self[other])
            if other not in moves and shared.sum() >= MIN_MONTHS:
                moves[other] = np.linalg.lstsq(named[shared], self[other][shared])[0][1:] @ monthly
        spread = {each: np.full(scenario.months, move) for each, move in moves.items()}
        return Path(name, scenario.months, spread)


def factor_named(name: str, series_ids: Collection[str], market: str | None) -> str | None:
    """Find the series that a shock names: by its id in any case, or as `market` or `mktrf`."""
    plain = re.sub(r"[\W_]", "", name).lower()
    if plain in _MARKET_NAMES and (name not in series_ids or plain == "market"):
        return market
    alias = {"umd": "Mom", "wml": "Mom", "mom": "Mom"}.get(plain, name)
    found = matching_series(name, set(series_ids)) or matching_series(alias, set(series_ids))
    return found[0] if len(found) == 1 else None


def check_shocks(settings: Settings, series_ids: Collection[str], factors: Factors) -> None:
    """Reject a shock to a factor that there is not, which would silently drop its scenario."""
    for name, scenario in settings.scenarios.items():
        for key in scenario.shocks:
            found = factor_named(key, series_ids, factors.market)
            if not found or not factors.can_be_shocked(found):
                hint = suggest(key, factors.names) if factors.names else "Supply factors first."
                raise SettingsError(f"scenarios.{name}.shocks: there is no factor {key!r}", hint)
