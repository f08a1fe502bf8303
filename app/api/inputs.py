"""Check the frames that users pass to the Python API, and warn of what is doubtful."""

import inspect
import io
import os
import warnings
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import partial
from numbers import Real
from pathlib import Path

import polars as pl

from hedgescore.schemas.errors import DataError, HedgescoreWarning, SettingsError
from hedgescore.schemas.frames import Frame
from hedgescore.schemas.months import parse_month
from hedgescore.schemas.options import ReadOptions, Role
from hedgescore.schemas.settings import Settings, checked
from hedgescore.schemas.universe import Universe
from hedgescore.sql.inbox.input_files import read_bytes
from hedgescore.transforms.intake.exchange_rates import exchange_rate_issues
from hedgescore.transforms.parsing import parse, plausibility
from hedgescore.transforms.parsing.frames import (
    as_polars,
    labels_of,
    long_returns,
    master_facts,
    one_series,
)
from hedgescore.transforms.threads import submit_or_defer
from hedgescore.transforms.universe.assembly import universe_of
from hedgescore.transforms.universe.coverage import currency_warnings, risk_free_warnings

FileOrFrame = Frame | str | os.PathLike[str]
ExchangeRates = FileOrFrame | list[FileOrFrame] | tuple[FileOrFrame, ...]


def warn(doubts: Iterable[str]) -> None:
    """Issue each doubt as a warning, at the user's line that called the API."""
    level, frame, own = 1, inspect.currentframe(), Path(__file__).parent
    while frame and Path(frame.f_code.co_filename).parent == own:
        level, frame = level + 1, frame.f_back
    for message in doubts:
        warnings.warn(message, HedgescoreWarning, stacklevel=level)


def checked_returns(given: Frame, place: str) -> tuple[pl.DataFrame, pl.DataFrame | None]:
    """Check a frame of returns. Gives it long, and the names and strategies that came with it."""
    frame = as_polars(given, place)
    return _checked(long_returns(frame, place), place), labels_of(frame)


def checked_benchmark(given: Frame, master: pl.DataFrame | None = None) -> pl.DataFrame:
    """Check a frame of one benchmark's returns. Its `currency` is the master's, or its own."""
    frame = as_polars(given, "benchmark")
    stated = frame["currency"].drop_nulls().to_list() if "currency" in frame.columns else []
    long = _checked(one_series(frame.drop("currency", strict=False), "benchmark"), "benchmark")
    if master is not None and "currency" in master.columns:
        stated += master.filter(series_id=long["series_id"][0])["currency"].drop_nulls().to_list()
    return long.with_columns(currency=pl.lit(stated[-1] if stated else None, pl.String))


def checked_quotes(given: ExchangeRates, pair: str | None = None) -> pl.DataFrame:
    """Read files or frames of exchange rates, as the store would give them: the first preferred."""
    options, parts = checked(ReadOptions, {"role": "fx", "pair": pair}, "fx"), []
    for place, each in enumerate(given if isinstance(given, list | tuple) else [given]):
        if not isinstance(each, str | os.PathLike):
            frame = as_polars(each, "fx")
            # A frame from `read` has both, and the day says more.
            each = frame.drop("month", strict=False) if "date" in frame.columns else frame
        data, name = as_file(each, "fx")
        parsed = parse(data, name, options)
        warn(parsed.warnings)
        about = {"feed": pl.lit(f"{place} {name}"), "file_name": pl.lit(name)}
        parts.append(parsed.quotes.with_columns(**about, delivery_id=place, is_replaced=False))
    if not parts:
        raise SettingsError("fx: the list is empty", "Give a file or a frame of exchange rates")
    quotes = pl.concat(parts)
    warn(exchange_rate_issues(quotes).filter(kind="rates_disagree")["detail"])
    return quotes


def as_file(given: str | os.PathLike[str] | Frame, place: str) -> tuple[bytes, str]:
    """A file's bytes and name. A frame is written as Parquet, so that it is read as files are."""
    if isinstance(given, str | os.PathLike):
        file = Path(given).expanduser()
        return read_bytes(file), file.name
    frame, data = as_polars(given, place), io.BytesIO()
    if objects := [name for name, dtype in frame.schema.items() if dtype == pl.Object]:
        cause = f"{place}: column {objects[0]!r} holds Python objects"
        raise DataError(cause, "Give it a plain type, or drop it")
    frame.write_parquet(data)
    return data.getvalue(), "frame.parquet"


def checked_rate(given: Frame | float | None) -> pl.DataFrame | float:
    """Check a risk-free rate: a frame of monthly returns, or one annual rate."""
    if isinstance(given, str | bool):
        remedy = "Give an annual rate, such as 0.03, or a frame of returns"
        raise SettingsError(f"risk_free: {given!r} is not a rate", remedy)
    if given is None or isinstance(given, Real):
        rate = float(given or 0)
        warn(plausibility.check_annual_rate(rate, "risk_free"))
        return rate
    return _checked(one_series(as_polars(given, "risk_free"), "risk_free"), "risk_free", "riskfree")


def _checked(long: pl.DataFrame, place: str, role: Role = "fund") -> pl.DataFrame:
    warn(plausibility.check_series(long, place, role))
    monthly, doubts = plausibility.without_longer_periods(long, place)
    warn(doubts)
    return monthly


def universe_from(
    returns: Frame,
    benchmark: Frame | None,
    risk_free: Frame | float | None,
    as_of: str | date | None,
    master: Frame | None,
    settings: Settings,
    link: bool = False,
    fx: ExchangeRates | None = None,
) -> Universe:
    """Check the frames that a user gave, and assemble the universe to score."""
    require_base_currency(fx, settings)
    frame = as_polars(returns, "returns")
    funds = long_returns(frame, "returns")
    with ThreadPoolExecutor(1) as pool:  # what follows leaves a core idle
        doubts = submit_or_defer(pool, partial(plausibility.check_series, funds, "returns"))
        try:
            funds, longer = plausibility.without_longer_periods(funds, "returns")
            facts, mastered = labels_of(frame), None
            if master is not None:
                mastered = master_facts(as_polars(master, "master"), "master")
                warn(plausibility.check_master(mastered, funds, "master"))
                stated = facts if facts is None else facts.drop("name", "strategy", strict=False)
                facts = merged_facts(stated, mastered)
            against = None if benchmark is None else checked_benchmark(benchmark, mastered)
            rate, quotes = checked_rate(risk_free), None if fx is None else checked_quotes(fx)
            month = None if as_of is None else parse_month(as_of, "as_of")
            universe = universe_of(funds, against, rate, month, facts, settings, link, quotes)
        finally:
            # A fault in the returns is the one to tell of, as it may be the cause of another.
            warn(doubts())
    warn(longer)
    warn([] if isinstance(rate, float) else risk_free_warnings(universe))
    warn(currency_warnings(universe, settings))
    return universe


def require_base_currency(fx: ExchangeRates | None, settings: Settings) -> None:
    if fx is not None and not settings.base_currency:
        remedy = "Name it too: --currency EUR, or base_currency='EUR'"
        raise SettingsError("fx: there is no currency to convert to", remedy)


def merged_facts(*facts: pl.DataFrame | None) -> pl.DataFrame:
    """Combine tables of facts by `series_id`. Where several have a value, the last counts."""
    rows = pl.concat([each for each in facts if each is not None], how="diagonal_relaxed")
    return rows.group_by("series_id").agg(pl.all().drop_nulls().last())
