"""`hedgescore.score`: compute the measures from a frame of returns."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import polars as pl

from hedgescore.api.inputs import ExchangeRates, universe_from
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
    fx: ExchangeRates | None = None,
    base_currency: str | None = None,
    **settings: Any,
) -> pl.DataFrame:
    """Compute the performance and risk measures of each series, over each window.

    It needs no home and starts no Prefect. Units are never guessed: what cannot be monthly
    decimals is refused, and what is only doubtful is scored with a `HedgescoreWarning`.

    Args:
        returns: Monthly returns as decimals, in a polars or pandas frame. It is long
            (`series_id`, `month`, `ret`, and optionally `name`, `strategy` and `currency`), or
            wide (a column or index of months, and a column for each series). A pandas series with
            no name, or a frame of `month` and `ret`, is one series, called `ret`.
        benchmark: One series of monthly returns, in any of those forms. Without it, the measures
            that need a benchmark are null. A column `currency`, or the master, gives its currency.
        risk_free: Such a series, or an annual rate such as 0.03. Default: 0.0.
        windows: Trailing months such as "36m", "ytd", or "itd" for the whole history. By default
            6m, 12m, 24m, 36m, 60m, 120m, ytd and itd.
        measures: Names from docs/measures.md; by default all. Only what they need is computed.
        as_of: The month to score, as "YYYY-MM" or a date. No later return is used. By default the
            latest month that at least half of the recently active series reported.
        master: Facts about the funds: `series_id`, and any columns of the fund master.
        fx: Exchange rates: a file from the ECB, FRED or Yahoo; a frame with dates and a column for
            each pair, such as EURUSD; what `read` gives for `role="fx"`; or a list of those.
        base_currency: Convert all returns to this currency, such as "EUR", whose rate `risk_free`
            then is. A month with no exchange rate is left out, with a warning.
        **settings: Keys of hedgescore.toml, such as `mar=0.05` or `std_dev="population"`.
            Records of one fund are linked only if `links` is given, even as `links={}`.

    Returns:
        A row for each `series_id` and `window_name`, with `window_start`, `window_end`, the flags
        of docs/scores.md, and a column for each measure. A measure that is undefined is null. A
        history that is shorter than a trailing window has no row for it.

    Raises:
        DataError: A frame is malformed, or holds something else, such as quarters or NAVs.
        SettingsError: A window, measure, month or setting is unknown or out of range.

    Example:
        A synthetic fund grows by 1.04 × 0.95 × 1.05, and its worst fall is February's.

        >>> import polars as pl
        >>> import hedgescore
        >>> months = ["2024-01", "2024-02", "2024-03"]
        >>> returns = pl.DataFrame({"month": months, "A": [0.04, -0.05, 0.05]})
        >>> scores = hedgescore.score(returns, risk_free=0.03, windows=["itd"])
        >>> scores.select("series_id", pl.col("total_return", "max_drawdown").round(4)).rows()
        [('A', 0.0374, 0.05)]
    """
    names = known_measures([measures] if isinstance(measures, str) else measures)
    chosen = Settings().with_overrides(
        "score()",
        windows=[windows] if isinstance(windows, str) else windows,
        base_currency=base_currency,
        **settings,
    )
    universe = universe_from(
        returns, benchmark, risk_free, as_of, master, chosen, "links" in settings, fx
    )
    return scores_schema(names).validate(score_universe(universe, chosen, names))
