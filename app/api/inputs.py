"""Users' frames, checked and made into what the transforms take."""

import inspect
import warnings
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import polars as pl

from hedgescore.schemas.errors import HedgescoreWarning, SettingsError
from hedgescore.schemas.months import parse_month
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
    """Each is put down to the line that called the API."""
    level, frame, own = 1, inspect.currentframe(), Path(__file__).parent
    while frame and Path(frame.f_code.co_filename).parent == own:
        level, frame = level + 1, frame.f_back
    for message in doubts:
        warnings.warn(message, HedgescoreWarning, stacklevel=level)


def checked_returns(given: Any, place: str) -> tuple[pl.DataFrame, pl.DataFrame | None]:
    """The long frame, and the names and labels that came with it."""
    frame = as_polars(given, place)
    returns = long_returns(frame, place)
    warn(plausibility.of_returns(returns, place))
    return returns, labels_of(frame)


def checked_benchmark(given: Any) -> pl.DataFrame:
    returns = one_series(as_polars(given, "benchmark"), "benchmark")
    warn(plausibility.of_returns(returns, "benchmark"))
    return returns


def checked_rate(given: Any) -> pl.DataFrame | float:
    if isinstance(given, str | bool):
        raise SettingsError("risk_free: give an annual rate, such as 0.03, or a frame of returns.")
    if given is None or isinstance(given, Real):
        rate = float(given or 0)
        warn(plausibility.of_annual_rate(rate, "risk_free"))
        return rate
    returns = one_series(as_polars(given, "risk_free"), "risk_free")
    warn(plausibility.of_risk_free(returns, "risk_free"))
    return returns


def universe_from(
    returns: Any,
    benchmark: Any,
    risk_free: Any,
    as_of: str | date | None,
    master: Any,
    settings: Settings,
    link: bool = False,
) -> Universe:
    frame = as_polars(returns, "returns")
    funds = long_returns(frame, "returns")
    with ThreadPoolExecutor(1) as pool:  # what follows leaves a core idle
        doubts = submit_or_defer(pool, partial(plausibility.of_returns, funds, "returns"))
        try:
            against = None if benchmark is None else checked_benchmark(benchmark)
            rate, facts = checked_rate(risk_free), labels_of(frame)
            if master is not None:
                facts = master_facts(as_polars(master, "master"), "master")
                warn(plausibility.of_master(facts, funds, "master"))
            month = None if as_of is None else parse_month(as_of, "as_of")
            universe = universe_of(funds, against, rate, month, facts, settings, link)
        finally:
            # A fault in the returns is the one to tell of, as it may be the cause of another.
            warn(doubts())
    warn([] if isinstance(rate, float) else risk_free_warnings(universe))
    return universe
