"""Gather the series to compare and their benchmark, and find the months that they share."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from hedgescore.schemas.errors import DataError, SettingsError, suggest
from hedgescore.schemas.months import index_of, months_between
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.analysis.comparison.prospects import (
    TrackRecords,
    add_prospects,
    empty_universe,
    with_funds_row,
    with_longer_rates,
)
from hedgescore.transforms.analysis.selection import resolve_ids
from hedgescore.transforms.intake.exchange_rates import rates_in_use
from hedgescore.transforms.parsing.notes import some
from hedgescore.transforms.universe.common_labels import strategy_key, strategy_named
from hedgescore.transforms.universe.conversion import (
    assumed_currencies,
    in_base_currency,
    rate_gaps,
)
from hedgescore.transforms.universe.references import (
    rates_by_currency,
    with_benchmark_currency,
    with_rate_currencies,
)

MAX_SERIES = 30
_ID = pl.col("series_id")


@dataclass(frozen=True)
class ComparisonRequest:
    """What to compare, and how. A string is the id or name of a series in the snapshot."""

    series: Sequence[str | TrackRecords]
    benchmark: str | TrackRecords | None = None
    risk_free: str | TrackRecords | float | None = None
    window: str = "itd"
    leverage: float | None = None
    strategy: str | None = None
    quotes: pl.DataFrame | None = None
    """Exchange rates to use in place of the snapshot's."""


@dataclass(frozen=True)
class Participants:
    """The series in a comparison, and a universe that holds them and their benchmark."""

    universe: Universe
    ids: list[str]
    prospects: dict[str, str]
    """Maps each unstored series' id in the comparison to its id in its file."""
    benchmark: str | None
    notes: list[str]


def gather_participants(
    stored: Universe | None, settings: Settings, request: ComparisonRequest
) -> Participants:
    """Put the requested series, their benchmark and their rates in one universe and currency."""
    given = [each for each in request.series if isinstance(each, TrackRecords)]
    if stored is None:
        stored = empty_universe(max(each.returns.select(pl.max("month")).item() for each in given))
    stored = stored.as_reported()
    universe, ids = stored, []
    prospects: dict[str, str] = {}
    for each in request.series:
        if isinstance(each, str):
            ids.append(_stored_id(stored, each))
            universe = with_funds_row(universe, ids[-1], settings)
            continue
        if len(each.ids) > MAX_SERIES:
            raise DataError(
                f"{each.origin}: it has {len(each.ids):,} series, and at most {MAX_SERIES} can be "
                "compared",
                "Choose some with --only, or score them all with `hedgescore run`",
            )
        universe, prospect_ids = _joined(universe, each, "fund", settings)
        ids += prospect_ids
        prospects |= dict(zip(prospect_ids, each.ids, strict=True))
    if len(ids := list(dict.fromkeys(ids))) > MAX_SERIES:
        raise DataError(f"{len(ids)} series are too many to compare", f"Give at most {MAX_SERIES}")
    universe = _with_strategy(universe, stored, list(prospects), request.strategy)
    universe = _with_usual_benchmarks(universe, stored, list(prospects), settings)
    universe, benchmark, notes = _benchmark(universe, stored, ids, request.benchmark, settings)
    universe = _in_one_currency(universe, settings, request, _rate(stored, request.risk_free))
    shown = [*ids, *filter(None, [benchmark])]
    missing = universe.conversion.missing.filter(_ID.is_in(shown))
    if lost := [each for each in shown if each not in universe.funds["series_id"]]:
        gap = next(rate_gaps(missing.filter(series_id=lost[0]), settings))
        raise DataError(gap.cause, gap.remedy, code="no_exchange_rate")
    compared = universe.funds.filter(_ID.is_in(shown)).with_columns(
        benchmark=pl.lit(None, pl.String)
    )
    notes += [*map(str, rate_gaps(missing, settings)), *assumed_currencies(compared, settings)]
    return Participants(universe, ids, prospects, benchmark, notes)


def _in_one_currency(
    universe: Universe,
    settings: Settings,
    request: ComparisonRequest,
    rate: pl.DataFrame | float | None,
) -> Universe:
    """Convert to any base currency. A `rate` that is given is the one that all are scored on."""
    if rate is not None:  # the others' own rates are still needed to hedge them
        others = {
            k: v for k, v in rates_by_currency(settings).items() if k != settings.base_currency
        }
        settings = settings.model_copy(update={"risk_free_by_currency": others})
    universe = with_longer_rates(universe, settings, rate)
    if request.quotes is not None:
        rates = rates_in_use(request.quotes, date.max)
        universe = replace(universe, conversion=replace(universe.conversion, rates=rates))
    known = pl.concat([universe.funds.select(_ID, "currency"), universe.conversion.benchmarks])
    funds = with_benchmark_currency(universe.funds, known)
    funds = with_rate_currencies(funds, settings if rate is None else Settings())
    return in_base_currency(replace(universe, funds=funds), settings)


def _stored_id(stored: Universe, name: str) -> str:
    is_reference = name not in stored.funds["series_id"] and name in stored.returns["series_id"]
    return name if is_reference else resolve_ids(stored, [name])[0]


def _joined(
    universe: Universe, records: TrackRecords, role: str, settings: Settings
) -> tuple[Universe, list[str]]:
    records = records.with_unused_ids(set(universe.returns["series_id"].unique()))
    return add_prospects(universe, records, role, settings), records.ids


def _only_one(records: TrackRecords, role: str) -> TrackRecords:
    if len(ids := records.ids) > 1:
        raise DataError(
            f"{records.origin}: it has {len(ids)} series ({', '.join(ids[:6])}), and the {role} "
            "must be one",
            "Give a file with one, or a rule with `use` in hedgescore.toml",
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
        raise SettingsError(f"strategy: no stored fund has {strategy!r}", hint)
    chosen = pl.when(_ID.is_in(prospects)).then(pl.lit(found)).otherwise("strategy")
    return replace(universe, funds=universe.funds.with_columns(strategy=chosen))


def _with_usual_benchmarks(
    universe: Universe, stored: Universe, prospects: list[str], settings: Settings
) -> Universe:
    """Give each prospect its strategy's benchmark, else the default, else the most common."""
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
    given: str | TrackRecords | None,
    settings: Settings,
) -> tuple[Universe, str | None, list[str]]:
    """Choose one benchmark for all the series; return the universe with it, its id and notes."""
    if isinstance(given, TrackRecords):
        universe, (added_id,) = _joined(
            universe, _only_one(given, "benchmark"), "benchmark", settings
        )
        return universe, added_id, []
    if given is not None:
        chosen = given if given in ids else _stored_id(stored, given)
        return with_funds_row(universe, chosen, settings), chosen, []
    own = universe.funds.filter(
        _ID.is_in(ids), pl.col("benchmark").is_in(stored.returns["series_id"].unique().implode())
    )
    if (usual := _most_common(own)) is None:
        return universe, None, ["There is no benchmark. Give one with --benchmark."]
    is_disputed = own["benchmark"].n_unique() > 1
    notes = [f"Their benchmarks differ, and all are measured against {usual}."] * is_disputed
    return with_funds_row(universe, usual, settings), usual, notes


def _rate(
    stored: Universe, given: str | TrackRecords | float | None
) -> pl.DataFrame | float | None:
    if isinstance(given, TrackRecords):
        return _only_one(given, "risk-free rate").returns
    if isinstance(given, str):
        return stored.returns_of([_stored_id(stored, given)])
    return given


# The shared months, and what was left out to get them


def shared_months(
    universe: Universe, ids: Sequence[str], benchmark: str | None, window: str
) -> tuple[pl.Series, str | None, list[str]]:
    """Find the months that all series share; also return the benchmark, if usable, and notes.

    Months that the benchmark or the rate lacks are given up, unless they are over half of all.
    """
    returns = universe.returns_of(list(ids))
    months = returns.filter(pl.len().over("month") == len(ids))["month"].unique().sort()
    if months.is_empty():
        raise DataError(f"these series share no month: {_spans(returns)}", "Leave one out")
    whole, notes = _within(months, window), []
    months = whole
    currencies = universe.funds.filter(pl.col("series_id").is_in(ids))["rate_currency"].unique()
    needs = [("risk-free rate", universe.rate_in(each)) for each in currencies.sort()]
    if benchmark is not None:
        needs.append((f"benchmark {benchmark}", universe.returns_of([benchmark])))
    for name, reference in needs:
        covered = months.filter(months.is_in(reference["month"].implode()))
        if 2 * len(covered) < len(months):
            is_rate = name == "risk-free rate"
            effect = "there is no Sharpe ratio" if is_rate else "it is left out"
            benchmark = benchmark if is_rate else None
            notes.append(f"The {name} has {len(covered)} of the {len(months)} months, so {effect}.")
        elif lost := len(months) - len(covered):
            notes.append(f"{lost} shared month(s) are left out, as the {name} lacks them.")
            months = covered
    if gaps := index_of(whole[-1]) - index_of(whole[0]) + 1 - len(whole):
        lacking = "; ".join(_gaps(returns, months_between(whole[0], whole[-1])))
        notes.append(f"{gaps} month(s) in between are left out for all, as {lacking}.")
    if window[0].isdigit() and len(whole) + gaps < int(window[:-1]):
        notes.append(f"The series share only {len(whole)} months, not {window[:-1]}.")
    return months, benchmark, notes


def _gaps(returns: pl.DataFrame, months: list[date]) -> Iterator[str]:
    for (name,), own in returns.group_by("series_id", maintain_order=True):
        if lacking := sorted(set(months) - set(own["month"])):
            yield f"{name} lacks {some(f'{month:%Y-%m}' for month in lacking)}"


def _within(months: pl.Series, window: str) -> pl.Series:
    if not re.fullmatch(r"[1-9][0-9]{0,3}m|ytd|itd", str(window)):
        raise SettingsError(
            f"window: {window!r} is not one", "Write months, such as 36m, or ytd or itd"
        )
    if window == "itd":
        return months
    length = months[-1].month if window == "ytd" else int(window[:-1])
    return months.filter([index_of(months[-1]) - index_of(each) < length for each in months])


def _spans(returns: pl.DataFrame) -> str:
    spans = returns.group_by("series_id", maintain_order=True).agg(
        first=pl.col("month").min(), last=pl.col("month").max()
    )
    return "; ".join(f"{name} has {a:%Y-%m} to {b:%Y-%m}" for name, a, b in spans.rows())
