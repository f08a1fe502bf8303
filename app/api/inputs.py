"""Check the frames that users pass to the Python API, and warn of what is doubtful."""

import inspect
import warnings
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import partial
from numbers import Real
from pathlib import Path

import polars as pl

from hedgescore.schemas.errors import HedgescoreWarning, SettingsError
from hedgescore.schemas.frames import Frame
from hedgescore.schemas.months import parse_month
from hedgescore.schemas.options import Role
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.parsing import plausibility
from hedgescore.transforms.parsing.frames import (
    as_polars,
    labels_of,
    long_returns,
    master_facts,
    one_series,
)
from hedgescore.transforms.threads import submit_or_defer
from hedgescore.transforms.universe.assembly import universe_of
from hedgescore.transforms.universe.coverage import risk_free_warnings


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


def checked_benchmark(given: Frame) -> pl.DataFrame:
    """Check a frame of one benchmark's returns."""
    return _checked(one_series(as_polars(given, "benchmark"), "benchmark"), "benchmark")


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
) -> Universe:
    """Check the frames that a user gave, and assemble the universe to score."""
    frame = as_polars(returns, "returns")
    funds = long_returns(frame, "returns")
    with ThreadPoolExecutor(1) as pool:  # what follows leaves a core idle
        doubts = submit_or_defer(pool, partial(plausibility.check_series, funds, "returns"))
        try:
            funds, longer = plausibility.without_longer_periods(funds, "returns")
            against = None if benchmark is None else checked_benchmark(benchmark)
            rate, facts = checked_rate(risk_free), labels_of(frame)
            if master is not None:
                facts = master_facts(as_polars(master, "master"), "master")
                warn(plausibility.check_master(facts, funds, "master"))
            month = None if as_of is None else parse_month(as_of, "as_of")
            universe = universe_of(funds, against, rate, month, facts, settings, link)
        finally:
            # A fault in the returns is the one to tell of, as it may be the cause of another.
            warn(doubts())
    warn(longer)
    warn([] if isinstance(rate, float) else risk_free_warnings(universe))
    return universe
