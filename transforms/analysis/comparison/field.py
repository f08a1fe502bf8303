"""Who is compared: the series that were named, the prospects, and their benchmark."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from hedgescore.schemas.errors import DataError, SettingsError, suggest
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.analysis.comparison.guests import (
    Records,
    as_listed,
    no_universe,
    with_guests,
    with_longer_rates,
)
from hedgescore.transforms.analysis.selection import named
from hedgescore.transforms.universe.common_labels import strategy_key, strategy_named

MOST_SERIES = 30
_ID = pl.col("series_id")


@dataclass(frozen=True)
class Request:
    """A text names a series of the snapshot."""

    series: Sequence[str | Records]
    benchmark: str | Records | None = None
    risk_free: str | Records | float | None = None
    window: str = "itd"
    leverage: float | None = None
    strategy: str | None = None


@dataclass(frozen=True)
class Field:
    universe: Universe
    ids: list[str]
    prospects: dict[str, str]
    """Each one's id here, and the one that its file gave it."""
    benchmark: str | None
    notes: list[str]


def field_of(stored: Universe | None, settings: Settings, request: Request) -> Field:
    given = [each for each in request.series if isinstance(each, Records)]
    if stored is None:
        stored = no_universe(max(each.returns.select(pl.max("month")).item() for each in given))
    universe, ids = stored, []
    prospects: dict[str, str] = {}
    for each in request.series:
        if isinstance(each, str):
            ids.append(_stored_id(stored, each))
            universe = as_listed(universe, ids[-1], settings)
            continue
        if len(each.ids) > MOST_SERIES:
            raise DataError(
                f"{each.origin}: it has {len(each.ids):,} series, and at most {MOST_SERIES} can be "
                "compared. Choose some with --only, or score them all with `hedgescore run`."
            )
        universe, guests = _joined(universe, each, "fund", settings)
        ids += guests
        prospects |= dict(zip(guests, each.ids, strict=True))
    if len(ids := list(dict.fromkeys(ids))) > MOST_SERIES:
        raise DataError(f"{len(ids)} series are too many to compare. Give at most {MOST_SERIES}.")
    universe = _with_strategy(universe, stored, list(prospects), request.strategy)
    universe = _with_usual_benchmarks(universe, stored, list(prospects), settings)
    universe, benchmark, notes = _benchmark(universe, stored, ids, request.benchmark, settings)
    universe = with_longer_rates(universe, settings, _rate(stored, request.risk_free))
    return Field(universe, ids, prospects, benchmark, notes)


def _stored_id(stored: Universe, name: str) -> str:
    is_reference = name not in stored.funds["series_id"] and name in stored.returns["series_id"]
    return name if is_reference else named(stored, [name])[0]


def _joined(
    universe: Universe, records: Records, role: str, settings: Settings
) -> tuple[Universe, list[str]]:
    records = records.apart_from(set(universe.returns["series_id"].unique()))
    return with_guests(universe, records, role, settings), records.ids


def _only_one(records: Records, role: str) -> Records:
    if len(ids := records.ids) > 1:
        raise DataError(
            f"{records.origin}: it has {len(ids)} series ({', '.join(ids[:6])}), and the {role} "
            "must be one. Give a file with one, or a rule with `use` in hedgescore.toml."
        )
    return records


def _with_strategy(
    universe: Universe, stored: Universe, prospects: list[str], strategy: str | None
) -> Universe:
    if strategy is None:
        return universe
    known = set(stored.funds["strategy"].drop_nulls())
    if not (found := strategy_named(strategy, known)):
        hint = suggest(strategy, known) if known else "It takes a home whose master gives them."
        raise SettingsError(f"strategy: no stored fund has {strategy!r}. {hint}")
    chosen = pl.when(_ID.is_in(prospects)).then(pl.lit(found)).otherwise("strategy")
    return replace(universe, funds=universe.funds.with_columns(strategy=chosen))


def _with_usual_benchmarks(
    universe: Universe, stored: Universe, prospects: list[str], settings: Settings
) -> Universe:
    """A prospect gets its strategy's benchmark, else the default, else the most common."""
    by_strategy = {strategy_key(k): v for k, v in settings.benchmark_by_strategy.items()}
    usual = settings.benchmark or _most_common(
        stored.funds.filter(~pl.col("benchmark").is_in(list(by_strategy.values())))
    )
    rows = [
        (name, by_strategy.get(strategy_key(strategy or ""), usual))
        for name, strategy in universe.funds.filter(_ID.is_in(prospects))[
            "series_id", "strategy"
        ].rows()
    ]
    given = pl.DataFrame(rows, dict.fromkeys(("series_id", "benchmark"), pl.String), orient="row")
    return replace(universe, funds=universe.funds.update(given, on="series_id").sort(_ID))


def _most_common(funds: pl.DataFrame) -> str | None:
    return next(iter(funds["benchmark"].drop_nulls().mode().sort()), None)


def _benchmark(
    universe: Universe,
    stored: Universe,
    ids: list[str],
    given: str | Records | None,
    settings: Settings,
) -> tuple[Universe, str | None, list[str]]:
    """One for all, so that like is set beside like."""
    if isinstance(given, Records):
        universe, (guest,) = _joined(universe, _only_one(given, "benchmark"), "benchmark", settings)
        return universe, guest, []
    if given is not None:
        chosen = given if given in ids else _stored_id(stored, given)
        return as_listed(universe, chosen, settings), chosen, []
    own = universe.funds.filter(
        _ID.is_in(ids), pl.col("benchmark").is_in(stored.returns["series_id"].unique().implode())
    )
    if (usual := _most_common(own)) is None:
        return universe, None, ["There is no benchmark. Give one with --benchmark."]
    is_disputed = own["benchmark"].n_unique() > 1
    notes = [f"Their benchmarks differ, and all are measured against {usual}."] * is_disputed
    return as_listed(universe, usual, settings), usual, notes


def _rate(stored: Universe, given: str | Records | float | None) -> pl.DataFrame | float | None:
    if isinstance(given, Records):
        return _only_one(given, "risk-free rate").returns
    if isinstance(given, str):
        return stored.returns_of([_stored_id(stored, given)])
    return given
