"""`hedgescore.score`."""

import warnings
from collections.abc import Sequence
from datetime import date
from numbers import Real
from typing import Any

import polars as pl

from hedgescore.schemas.errors import SettingsError
from hedgescore.schemas.months import parse_month
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.parsing import plausibility
from hedgescore.transforms.parsing.frames import (
    as_polars,
    labels_of,
    long_returns,
    master_facts,
    one_series,
)
from hedgescore.transforms.scores.measuring import known_measures, score_universe, table_of_scores
from hedgescore.transforms.universe.assembly import universe_of
from hedgescore.transforms.universe.coverage import risk_free_warnings


def score(
    returns: Any,
    benchmark: Any = None,
    risk_free: Any = 0.0,
    windows: Sequence[str] | None = None,
    measures: Sequence[str] | None = None,
    as_of: str | date | None = None,
    *,
    master: Any = None,
    **settings: Any,
) -> pl.DataFrame:
    """The `scores` frame: a row for each series and window.

    What cannot be monthly returns in decimals, such as quarters or NAVs, raises a DataError.
    What is only doubtful is scored as it is, with a UserWarning.

    Args:
        returns: Monthly returns as decimals, in a polars or pandas frame: long (`series_id`,
            `month`, `ret`), or wide (a column or index of months, and a column for each series).
        benchmark: A frame with `month` and `ret`.
        risk_free: Such a frame of monthly returns, or an annual rate such as 0.03.
        windows: Such as `["36m", "ytd", "itd"]`.
        measures: Names from docs/measures.md; all by default. Only what they need is computed.
        as_of: `YYYY-MM` or a date. No later return is used.
        master: A frame with `series_id` and any columns of the fund master.
        **settings: Keys of hedgescore.toml, such as `mar=0.05` or `std_dev="population"`.
            Records of one fund are linked only if `links` is given, even as `links={}`.
    """
    names = known_measures([measures] if isinstance(measures, str) else measures)
    chosen = Settings().with_overrides(
        "score()", windows=[windows] if isinstance(windows, str) else windows, **settings
    )
    if isinstance(risk_free, str | bool):
        raise SettingsError("risk_free: give an annual rate, such as 0.03, or a frame of returns.")
    is_rate = risk_free is None or isinstance(risk_free, Real)
    frame = as_polars(returns, "returns")
    funds = long_returns(frame, "returns")
    doubts = plausibility.of_returns(funds, "returns")
    if benchmark is not None:
        benchmark = one_series(as_polars(benchmark, "benchmark"), "benchmark")
        doubts += plausibility.of_returns(benchmark, "benchmark")
    if is_rate:
        risk_free = float(risk_free or 0)
        doubts += plausibility.of_annual_rate(risk_free, "risk_free")
    else:
        risk_free = one_series(as_polars(risk_free, "risk_free"), "risk_free")
        doubts += plausibility.of_risk_free(risk_free, "risk_free")
    if master is None:
        facts = labels_of(frame)
    else:
        facts = master_facts(as_polars(master, "master"), "master")
        doubts += plausibility.of_master(facts, funds, "master")
    month = None if as_of is None else parse_month(as_of, "as_of")
    universe = universe_of(funds, benchmark, risk_free, month, facts, chosen, "links" in settings)
    for message in doubts + ([] if is_rate else risk_free_warnings(universe)):
        warnings.warn(message, stacklevel=2)
    return table_of_scores(names).validate(score_universe(universe, chosen, names))
