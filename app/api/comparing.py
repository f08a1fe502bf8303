"""`compare`: score stored funds, files and frames on the months that they share."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import polars as pl

from hedgescore.api import inputs
from hedgescore.api.analysis_input import AnalysisInput, OneOrMoreNames, as_list
from hedgescore.api.opening import OpenHome, OpenSnapshot, open, stored_snapshot
from hedgescore.schemas.errors import InputError, SettingsError, suggest
from hedgescore.schemas.frames import Frame
from hedgescore.schemas.options import ReadOptions, Role
from hedgescore.schemas.peers import CAUTIONS
from hedgescore.schemas.settings import Settings, checked
from hedgescore.schemas.universe import Universe
from hedgescore.sql.home import Home
from hedgescore.sql.inbox.input_files import options_for, read_bytes
from hedgescore.transforms.analysis.comparison.compare import Comparison, compare_series
from hedgescore.transforms.analysis.comparison.participants import (
    ComparisonRequest,
    gather_participants,
)
from hedgescore.transforms.analysis.comparison.prospects import TrackRecords
from hedgescore.transforms.parsing import parse
from hedgescore.transforms.parsing.frames import labels_of
from hedgescore.transforms.peers.caution_kinds import CAUTION_KINDS
from hedgescore.transforms.universe.conversion import assumed_currencies
from hedgescore.transforms.universe.references import rates_by_currency

FrameFileOrName = Frame | str | os.PathLike[str]

_FILE_ENDINGS = {".csv", ".tsv", ".txt", ".xls", ".xlsx", ".ods", ".parquet", ".zip", ".gz"}
_SHARED_OPTIONS_REMEDY = (
    "Reading options apply to every file. To give one its own, compare what "
    "`hedgescore inspect FILE OPTIONS --format csv > plain.csv` writes"
)


def compare(
    *series: FrameFileOrName | Sequence[FrameFileOrName],
    home: OpenHome | OpenSnapshot | str | os.PathLike[str] | None = None,
    benchmark: FrameFileOrName | None = None,
    risk_free: FrameFileOrName | float | None = None,
    window: str = "itd",
    leverage: float | None = None,
    strategy: str | None = None,
    reading: Mapping[str, Any] | None = None,
    only: OneOrMoreNames = None,
    fx: inputs.ExchangeRates | None = None,
    benchmark_currency: str | None = None,
    **settings: Any,
) -> Comparison:
    """Score several series side by side, on the months that they share. Nothing is stored.

    A series from a frame or a file is a prospect. With a home, each prospect is also ranked among
    the stored funds, and checked for being one of them under another name.

    Args:
        *series: Frames as for `hedgescore.score`, files, or the ids or names of a home's series;
            or lists of them. At most 30 series in all.
        home: A home's path, or a home or a snapshot from `hedgescore.open`. It supplies the peers,
            the benchmark, the risk-free rate and the settings. By default none is used.
        benchmark: A frame, a file or an id. It is scored as one of the series. By default the one
            that most of the series have in the home.
        risk_free: The same, or an annual rate such as 0.03. By default each series' own rate in
            the home, or else 0.
        window: The last shared months to use, such as "36m" or "ytd". Default: "itd", all of them.
        leverage: Add a copy of the first series, levered so many times at the risk-free rate.
        strategy: Rank the prospects within this strategy too. By default their own, if known.
        reading: Options of `hedgescore.read` for all the prospects' files, such as
            `{"units": "percent"}`.
        only: The ids or names to take from files and frames that have them. By default all.
        fx: Exchange rates, as for `hedgescore.score`. By default the home's. The reading option
            `pair` applies to these.
        benchmark_currency: The currency of a benchmark whose file or frame states none.
        **settings: Keys of hedgescore.toml, such as `mar=0.10` or `base_currency="EUR"`.

    Returns:
        A `Comparison`, with the frames `scores`, `pairs`, `cautions`, `placings`, `matches` and
        `returns`, and `notes` in words.

    Raises:
        InputError: A file cannot be read.
        DataError: A frame cannot be monthly returns, or the series share no month.
        SettingsError: A series is unknown, none is given, or an argument is out of range.

    Example:
        B starts a month after A, so A's 10% in January does not count: 1.02 × 0.99 is left.

        >>> import polars as pl
        >>> from hedgescore.api import analysis
        >>> months = ["2024-01", "2024-02", "2024-03"]
        >>> a = pl.DataFrame({"month": months, "A": [0.10, 0.02, -0.01]})
        >>> b = pl.DataFrame({"month": months[1:], "B": [0.01, 0.01]})
        >>> scores = analysis.compare(a, b, risk_free=0.03).scores
        >>> scores.select("series_id", "n_months", pl.col("total_return").round(4)).rows()
        [('A', 2, 0.0098), ('B', 2, 0.0201)]
    """
    if not (given := _flattened(series)):
        raise SettingsError(
            "compare: no series is given", "Give at least one frame, file, id or name"
        )
    opened = open(home) if isinstance(home, str | os.PathLike) else home
    if not isinstance(opened, OpenHome | OpenSnapshot | None):
        raise SettingsError(
            f"home: this {type(home).__name__} is not a home",
            "Give a home's path, or a home or a snapshot from hedgescore.open",
        )
    snapshot = None if opened is None else stored_snapshot(opened)
    chosen = (snapshot.settings if snapshot else Settings()).with_overrides("compare", **settings)
    stored = snapshot.universe() if snapshot else None
    resolve = _SeriesResolver(stored, snapshot.home if snapshot else None)
    options = checked(ReadOptions, reading or {}, "reading")
    inputs.require_base_currency(fx, chosen)
    quotes = None if fx is None else inputs.checked_quotes(fx, options.pair)
    options = options.model_copy(update={"pair": None})
    stated = checked(ReadOptions, {"reported_currency": benchmark_currency}, "benchmark_currency")
    if isinstance(risk_free, Real):
        chosen.with_overrides("compare", risk_free=inputs.checked_rate(risk_free))
    request = ComparisonRequest(
        _keep_only(_resolve_all(given, resolve, options), as_list(only)),
        None if benchmark is None else resolve(benchmark, "benchmark", stated),
        _resolve_rate(risk_free, resolve),
        window,
        leverage,
        strategy,
        quotes,
    )
    cautions = snapshot.table_if_any(CAUTIONS.name) if snapshot else None
    is_beyond_returns = (pl.col("kind") == "revised_history") | ~pl.col("kind").is_in(
        list(CAUTION_KINDS)
    )
    carried = CAUTIONS.empty() if cautions is None else cautions.filter(is_beyond_returns)
    if snapshot and risk_free is None:
        inputs.warn(_rate_of_another_currency(snapshot.settings, chosen))
    return compare_series(stored, chosen, request, carried)


def with_prospects(
    source: AnalysisInput, names: list[str], reading: Mapping[str, Any] | None
) -> tuple[AnalysisInput, list[str]]:
    """Add the files among `names` to an analysis, and put their series' ids in their place."""
    resolve = _SeriesResolver(source.universe, source.snapshot.home if source.snapshot else None)
    options, ids = checked(ReadOptions, reading or {}, "reading"), []
    for name in names:
        if isinstance(found := resolve(name, "fund", options), str):
            ids.append(found)
            continue
        joined = gather_participants(source.universe, source.settings, ComparisonRequest([found]))
        inputs.warn(
            assumed_currencies(
                joined.universe.only(pl.col("series_id").is_in(joined.ids)).funds, source.settings
            )
        )
        source, ids = replace(source, universe=joined.universe), ids + joined.ids
    return source, ids


def _rate_of_another_currency(own: Settings, chosen: Settings) -> list[str]:
    base = chosen.base_currency
    if base == own.base_currency or base in rates_by_currency(chosen):
        return []
    return [f"The home has no risk-free rate for {base}, so its default is used. Give --risk-free."]


def _resolve_all(
    series: list[FrameFileOrName], resolve: "_SeriesResolver", options: ReadOptions
) -> list[str | TrackRecords]:
    paths = [each for each in series if isinstance(each, str | os.PathLike) and is_file(str(each))]
    is_shared = len(paths) > 1 and bool(options.given())
    if is_shared and options.name:
        raise SettingsError(f"name: it would name {len(paths)} files alike", _SHARED_OPTIONS_REMEDY)
    try:
        return [resolve(each, "fund", options) for each in series]
    except InputError as error:
        if is_shared:
            error.remedy = f"{error.remedy.rstrip('.')}. {_SHARED_OPTIONS_REMEDY}"
        raise


def _keep_only(series: list[str | TrackRecords], names: list[str]) -> list[str | TrackRecords]:
    files = [each for each in series if isinstance(each, TrackRecords)]
    for name in names:
        if not any(each.called([name]) for each in files):
            ids = [series_id for each in files for series_id in each.ids]
            raise SettingsError(f"only: no file has a series {name!r}", suggest(name, ids))
    return [each.only(names) if isinstance(each, TrackRecords) else each for each in series]


def is_file(given: str) -> bool:
    # Unlike Path's, these take any text, such as a fund's very long name.
    return os.path.exists(given) and not os.path.isdir(given)  # noqa: PTH110, PTH112


def _flattened(
    given: Sequence[FrameFileOrName | Sequence[FrameFileOrName]],
) -> list[FrameFileOrName]:
    groups = (
        each if isinstance(each, Sequence) and not isinstance(each, str) else [each]
        for each in given
    )
    return [one for group in groups for one in group]


def _resolve_rate(
    given: FrameFileOrName | float | None, resolve: "_SeriesResolver"
) -> str | TrackRecords | float | None:
    if given is None:
        return None
    return float(given) if isinstance(given, int | float | Real) else resolve(given, "riskfree")


class _SeriesResolver:
    """Turns an argument into a stored series' id or name, or the returns of a file or frame."""

    def __init__(self, stored: Universe | None, home: Home | None) -> None:
        self._stored, self._home = stored, home

    def __call__(
        self, given: FrameFileOrName, role: Role, flags: ReadOptions | None = None
    ) -> str | TrackRecords:
        if not isinstance(given, str | os.PathLike):
            return _frame_records(given, role, flags.reported_currency if flags else None)
        if isinstance(given, str) and not is_file(given):
            if self._is_stored(given):
                return given
            if Path(given).suffix.lower() not in _FILE_ENDINGS:
                if role == "riskfree" and given.replace(".", "", 1).isdigit():
                    raise SettingsError(f"risk_free: {given} is no annual rate", "Write 3% as 0.03")
                if self._stored:
                    return given  # to be refused, with a suggestion
                raise SettingsError(
                    f"{given!r} is no file, and there is no scored home to look it up in",
                    "Check the path, or name a home",
                )
        return self._read(Path(given).expanduser(), role, flags or ReadOptions())

    def _is_stored(self, name: str) -> bool:
        stored = self._stored
        return bool(
            stored and (name in stored.funds["name"] or name in stored.returns["series_id"])
        )

    def _read(self, file: Path, role: Role, flags: ReadOptions) -> TrackRecords:
        if role != "fund":
            flags = ReadOptions(role=role, reported_currency=flags.reported_currency)
        if self._home:
            flags = options_for(file, self._home, self._home.settings(), flags)
        parsed = parse(read_bytes(file), file.name, flags, finds_rates=False)
        if parsed.returns.is_empty():
            cause = f"it is read as a {parsed.role} file, which has no returns"
            raise InputError(cause, "Give a track record", file=file.name)
        inputs.warn(parsed.warnings)
        facts = parsed.facts
        if parsed.master is not None:
            mastered = parsed.master.join(facts, on="series_id", how="semi")
            facts = inputs.merged_facts(facts, mastered)
        return TrackRecords(file.name, parsed.returns, facts)


def _frame_records(given: Frame, role: Role, currency: str | None) -> TrackRecords:
    if role == "fund":
        returns, facts = inputs.checked_returns(given, "series")
    else:
        found = (
            inputs.checked_benchmark(given) if role == "benchmark" else inputs.checked_rate(given)
        )
        assert isinstance(found, pl.DataFrame)
        returns = found.with_columns(series_id=pl.lit(role))
        facts = labels_of(returns)
    stated = returns.select(pl.col("series_id").unique(), currency=pl.lit(currency, pl.String))
    return TrackRecords("frame", returns, inputs.merged_facts(stated, facts))
