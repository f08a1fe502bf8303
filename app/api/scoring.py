"""`hedgescore.score`: compute the measures from a frame of returns."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import polars as pl

from hedgescore.api.inputs import universe_from
from hedgescore.schemas.frames import Frame
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.scores.measuring import known_measures, score_universe, scores_schema


def score(
    returns: Frame,
    benchmark: Frame | None = None,
    risk_free: Frame | float | None = 0.0,
    windows: Sequence[str] | None = None,
    measures: Sequence[str] | None = None,
    as_of: str | date | None = None,
    *,
    master: Frame | None = None,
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
    universe = universe_from(
        returns, benchmark, risk_free, as_of, master, chosen, "links" in settings
    )
    return scores_schema(names).validate(score_universe(universe, chosen, names))
