"""`compare`: score stored funds, files and frames on the months that they share."""

import os
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import polars as pl

from hedgescore.api import inputs
from hedgescore.api.analysis_input import OneOrMoreNames, as_list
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
from hedgescore.transforms.analysis.comparison.participants import ComparisonRequest
from hedgescore.transforms.analysis.comparison.prospects import TrackRecords
from hedgescore.transforms.parsing import parse
from hedgescore.transforms.peers.caution_kinds import CAUTION_KINDS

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
    **settings: Any,
) -> Comparison:
    """Series side by side, on the months that they share. Nothing is stored.

    Args:
        *series: Frames as for `hedgescore.score`, files, or the ids or names of a home's series.
            A frame or a file is a prospect.
        home: A home's path, or what `hedgescore.open` gives. It supplies the peers, the benchmark,
            the rate and the settings.
        benchmark: A frame, a file or an id. It is scored as one of the series.
        risk_free: The same, or an annual rate.
        window: The last so many shared months, such as `36m`; by default all.
        leverage: Add a copy of the first series, levered so many times at the risk-free rate.
        strategy: Place the prospects within this strategy too.
        reading: The options of `hedgescore.read`, for the prospects' files.
        only: Ids or names, to take from the files and frames that have them.
        **settings: Keys of hedgescore.toml, such as `mar=0.10`.
    """
    if not (given := _flattened(series)):
        raise SettingsError(
            "compare: no series is given", "Give at least one frame, file, id or name"
        )
    opened = open(home) if isinstance(home, str | os.PathLike) else home
    snapshot = stored_snapshot(opened) if isinstance(opened, OpenHome | OpenSnapshot) else None
    chosen = (snapshot.settings if snapshot else Settings()).with_overrides("compare", **settings)
    stored = snapshot.universe() if snapshot else None
    resolve = _SeriesResolver(stored, snapshot.home if snapshot else None)
    options = checked(ReadOptions, reading or {}, "reading")
    if isinstance(risk_free, Real):
        chosen.with_overrides("compare", risk_free=inputs.checked_rate(risk_free))
    request = ComparisonRequest(
        _keep_only(_resolve_all(given, resolve, options), as_list(only)),
        None if benchmark is None else resolve(benchmark, "benchmark"),
        _resolve_rate(risk_free, resolve),
        window,
        leverage,
        strategy,
    )
    cautions = snapshot.table_if_any(CAUTIONS.name) if snapshot else None
    is_beyond_returns = (pl.col("kind") == "revised_history") | ~pl.col("kind").is_in(
        list(CAUTION_KINDS)
    )
    carried = CAUTIONS.empty() if cautions is None else cautions.filter(is_beyond_returns)
    return compare_series(stored, chosen, request, carried)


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
            return _frame_records(given, role)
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
            flags = ReadOptions(role=role)
        if self._home:
            flags = options_for(file, self._home, self._home.settings(), flags)
        parsed = parse(read_bytes(file), file.name, flags)
        if parsed.returns.is_empty():
            cause = f"it is read as a {parsed.role} file, which has no returns"
            raise InputError(cause, "Give a track record", file=file.name)
        inputs.warn(parsed.warnings)
        facts = parsed.facts
        if parsed.master is not None:
            mastered = parsed.master.join(facts, on="series_id", how="semi")
            both = pl.concat([facts, mastered], how="diagonal_relaxed")
            facts = both.group_by("series_id").agg(pl.all().drop_nulls().last())
        return TrackRecords(file.name, parsed.returns, facts)


def _frame_records(given: Frame, role: Role) -> TrackRecords:
    if role == "fund":
        return TrackRecords("frame", *inputs.checked_returns(given, "series"))
    found = inputs.checked_benchmark(given) if role == "benchmark" else inputs.checked_rate(given)
    assert isinstance(found, pl.DataFrame)
    return TrackRecords("frame", found.with_columns(series_id=pl.lit(role)))
