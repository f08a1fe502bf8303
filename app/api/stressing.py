"""`stress`: what funds, prospects and portfolios would lose in a crisis."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import polars as pl

from hedgescore.api import inputs
from hedgescore.api.analysis_input import (
    AnalysisInput,
    FrameOrSnapshot,
    OneOrMoreNames,
    analysis_input,
    as_list,
)
from hedgescore.api.comparing import with_prospects
from hedgescore.api.factors import with_factors
from hedgescore.schemas.errors import SettingsError
from hedgescore.schemas.frames import Frame
from hedgescore.transforms.analysis.stress.scenarios import Factors, check_shocks
from hedgescore.transforms.analysis.stress.tables import stress_tables
from hedgescore.transforms.portfolios.today import require_holdings

CUSTOM = "custom"


def stress(
    returns: FrameOrSnapshot,
    series: OneOrMoreNames = None,
    *,
    shocks: Mapping[str, float] | None = None,
    months: int = 3,
    factors: Frame | None = None,
    by: Literal["factor", "holding"] | None = None,
    role: str | None = None,
    strategy: str | None = None,
    reading: Mapping[str, Any] | None = None,
    **given: Any,
) -> pl.DataFrame:
    """Forecast returns in past crises and in scenarios of your own, from recent factor exposures.

    Args:
        returns: Monthly returns in a frame, as for `hedgescore.score`; or a home or a snapshot
            from `hedgescore.open`. A home stands for its latest snapshot.
        series: Ids or names of funds and portfolios, or prospects' files. By default every series
            of a frame; a snapshot needs `series`, `role` or `strategy`.
        shocks: Each factor's total move, such as `{"mktrf": -0.3}`, for one scenario called
            "custom". By default the settings' events and scenarios.
        months: How long those shocks take. Default: 3.
        factors: The factors' monthly returns, in a frame. By default the snapshot's, or else the
            benchmark.
        by: Give each result's split by "factor" or by "holding" instead. By default neither.
        role: Also take the series of this role, "fund" or "index", that reported the last month.
        strategy: The same, for the funds of this strategy.
        reading: Options of `hedgescore.read` for the prospects' files. By default none.
        **given: Settings, such as `scenarios={...}`. With a frame, also `benchmark`, `risk_free`,
            `as_of` and `master`, as for `hedgescore.score`.

    Returns:
        The columns of the table `stress_tests`: a row for each `series_id` and `scenario`, with
        `expected_return`, the 90% interval from `low` to `high`, `actual_return`, `model`,
        `r_squared` and a `note`. With `by`, those of `stress_contributions`.

    Raises:
        DataError: A frame cannot be monthly returns.
        InputError: A file cannot be read.
        SettingsError: A series or a factor is unknown, or there is no factor and no benchmark.

    Example:
        A fund moves by half of what its benchmark does, and its steady 1% is left out.

        >>> import polars as pl
        >>> from hedgescore.api import analysis
        >>> months = [f"{2021 + n // 12}-{n % 12 + 1:02}" for n in range(36)]
        >>> moves = [(n * n % 11 - 4) / 100 for n in range(36)]
        >>> market = pl.DataFrame({"month": months, "ret": moves})
        >>> fund = market.with_columns(pl.col("ret") / 2 + 0.01)
        >>> found = analysis.stress(fund, benchmark=market, shocks={"market": -0.3}, months=1)
        >>> found["expected_return"].round(3).to_list()
        [-0.15]
    """
    if by not in (None, "factor", "holding"):
        raise SettingsError(f"by: {by!r} is no split", 'Give "factor" or "holding"')
    source, names = with_prospects(analysis_input(returns, given), as_list(series), reading)
    source = with_factors(source, factors, "factor_models" in given)
    if shocks is not None:
        own = {CUSTOM: {"months": months, "shocks": dict(shocks)}}
        source = replace(
            source, settings=source.settings.with_overrides("stress", scenarios=own, events={})
        )
    ids = source.select_ids(names, role, strategy)
    results, splits = run_stress(source, ids, source.weights.filter(pl.col("portfolio").is_in(ids)))
    if results.is_empty():
        cause = "stress: no factor or benchmark has 24 months, and those of a scenario"
        raise SettingsError(cause, "Supply a long benchmark, or factors such as Fama and French's")
    wanted = pl.col("scenario") == CUSTOM if shocks is not None else pl.lit(True)
    results = results.filter(wanted)
    notes = results.drop_nulls("note").select("series_id", "note").unique(maintain_order=True)
    inputs.warn(f"{name}: {note}" for name, note in notes.rows())
    return splits.filter(wanted, split=by) if by else results


def run_stress(
    source: AnalysisInput, ids: list[str], weights: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    universe, settings = source.universe, source.settings
    known = universe.returns["series_id"].unique().to_list()
    check_shocks(settings, known, Factors(universe, settings.factor_models))
    series = [each for each in ids if each not in weights["portfolio"]]
    require_holdings(universe, weights, ids)
    return stress_tables(universe, settings, series, weights, splits_series=True)
