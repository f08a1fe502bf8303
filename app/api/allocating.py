"""`allocate` and `add_fund`: portfolio optimisation, and the effect of one more fund."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from hedgescore.api import inputs
from hedgescore.api.analysis_input import FrameOrSnapshot, OneOrMoreNames, analysis_input, as_list
from hedgescore.api.comparing import with_prospects
from hedgescore.api.factors import with_factors
from hedgescore.schemas.errors import SettingsError
from hedgescore.transforms.analysis.allocation import allocate as allocation
from hedgescore.transforms.analysis.allocation.allocate import AllocationRequest, AllocationResult
from hedgescore.transforms.analysis.allocation.assets import Assets
from hedgescore.transforms.portfolios.today import stress_before_and_after, with_todays_weights

T = TypeVar("T")
BySeries = Mapping[str, T] | Iterable[tuple[str, T]]


def allocate(
    returns: FrameOrSnapshot,
    series: OneOrMoreNames = None,
    *,
    role: str | None = None,
    strategy: str | None = None,
    months: int | None = None,
    ex_backfill: bool = False,
    min_weight: float = 0.0,
    max_weight: float = 1.0,
    bounds: BySeries[tuple[float, float]] = (),
    max_leverage: float | None = None,
    lookback: int = 36,
    hold: int = 12,
    traditional: OneOrMoreNames = None,
    haircut: float = 0.0,
    tables: OneOrMoreNames = None,
    extras: OneOrMoreNames = None,
    **given: Any,
) -> AllocationResult:
    """Build portfolios by six methods, and test them out of sample.

    The methods are `equal_weight`, `min_variance`, `tangency`, `max_omega`, `max_airap` and
    `min_modified_var`. With `traditional`, it tests instead whether adding the series to those
    assets pays. The series must share at least 24 months, and two more than there are series.

    Args:
        returns: Monthly returns in a frame, as for `hedgescore.score`; or a home or a snapshot
            from `hedgescore.open`. A home stands for its latest snapshot.
        series: Ids or names. By default every series of a frame; a snapshot needs `series`,
            `role` or `strategy`.
        role: Also take the series of this role, "fund" or "index", that reported the last month.
        strategy: The same, for the funds of this strategy.
        months: Use only the latest so many months. By default all that the series share.
        ex_backfill: Leave out the months that are known to be backfilled. Default: False.
        min_weight: Each series' least weight; below 0 allows short positions. Default: 0.0.
        max_weight: Each series' greatest weight. Default: 1.0.
        bounds: The least and greatest weight of single series, such as `{"A": (0.1, 0.3)}`.
        max_leverage: Let `max_airap` invest from 0 to this multiple of capital. By default it is
            fully invested; with `traditional`, the default limit is 2.
        lookback: Out of sample, the months from which weights are chosen. Default: 36.
        hold: The months for which those weights are then held. Default: 12.
        traditional: The ids or names of the stocks and bonds to add the series to. `min_weight`
            and `max_weight` do not apply to them.
        haircut: With `traditional`, an annual return to take off each fund for its biases, such
            as 0.02. Default: 0.0.
        tables: The tables to give, of those below. By default `weights`, `portfolios` and, if the
            history is long enough, `walk_forward`; with `traditional`, `gains`.
        extras: Further tables to compute, which go in the result's `extras`.
        **given: Settings, such as `mar=0.05`. With a frame, also `benchmark`, `risk_free`,
            `as_of` and `master`, as for `hedgescore.score`.

    Returns:
        An `AllocationResult`, whose `tables` has frames by name.

        - `weights`: `portfolio` (the method), `series_id` and `weight`.
        - `portfolios`: each one's headline measures, on the months that chose its weights.
        - `walk_forward`: the same out of sample, with `turnover` and `n_fallbacks`.
        - `frontier`, `assets`: `expected_return` and `volatility`, annual, of the efficient
          frontier's points and of each series.
        - `correlations`: `series_id`, `other_id`, `pearson` and `spearman`.
        - `gains`: each investor's `growth_without` and `growth_with` the funds, the `gain`, its
          `p_value` and a `verdict`. `gain_weights` has what each held.

    Raises:
        DataError: A frame cannot be monthly returns, or the series share too few months.
        SettingsError: A series or table is unknown, no series is chosen, or no weights can meet
            the limits.

    Example:
        Two funds are uncorrelated, and B has four times A's variance. So the least variance comes
        from holding four times as much of A.

        >>> import polars as pl
        >>> from hedgescore.api import analysis
        >>> months = [f"{2020 + n // 12}-{n % 12 + 1:02}" for n in range(24)]
        >>> a, b = [0.02, 0.0, 0.02, 0.0] * 6, [0.03, 0.03, -0.01, -0.01] * 6
        >>> returns = pl.DataFrame({"month": months, "A": a, "B": b})
        >>> weights = analysis.allocate(returns, tables="weights").tables["weights"]
        >>> weights.filter(portfolio="min_variance")["weight"].round(3).to_list()
        [0.8, 0.2]
    """
    source = analysis_input(returns, given)
    chosen, held = as_list(series), as_list(traditional)
    if not (chosen or role or strategy):
        others = Assets(source.universe, source.settings).ids_in(held)
        chosen = [each for each in source.default_ids() if each not in others]
    request = AllocationRequest(
        series=chosen,
        role=role,
        strategy=strategy,
        months=months,
        ex_backfill=ex_backfill,
        min_weight=min_weight,
        max_weight=max_weight,
        bounds=_pairs(bounds),
        max_leverage=max_leverage,
        lookback=lookback,
        hold=hold,
        traditional=held,
        haircut=haircut,
        tables=as_list(tables),
    )
    found = allocation.allocate(source.universe, request, source.settings, as_list(extras))
    inputs.warn(found.warnings)
    return found


def add_fund(
    returns: FrameOrSnapshot,
    holdings: BySeries[float] | str,
    fund: str,
    *,
    share: float = 0.1,
    months: int | None = None,
    ex_backfill: bool = False,
    reading: Mapping[str, Any] | None = None,
    **given: Any,
) -> AllocationResult:
    """Score a portfolio before and after a share of it moves to one more fund.

    Both are rebalanced monthly, and scored on the same months, of which there must be 24.

    Args:
        returns: Monthly returns in a frame, as for `hedgescore.score`; or a home or a snapshot
            from `hedgescore.open`. A home stands for its latest snapshot.
        holdings: The weights now held, by id or name, as a mapping or pairs. They sum to 1. Or
            the name of a stored portfolio, which is taken at today's weights.
        fund: The id or name of the fund to add, or a prospect's file.
        share: The share of capital that moves to it, above 0 and up to 1. It is taken from the
            holdings in proportion. Default: 0.1.
        months: Use only the latest so many months. By default all that the series share.
        ex_backfill: Leave out the months that are known to be backfilled. Default: False.
        reading: Options of `hedgescore.read` for a prospect's file. By default none.
        **given: Settings, such as `mar=0.05`. With a frame, also `benchmark`, `risk_free`,
            `as_of` and `master`, as for `hedgescore.score`.

    Returns:
        An `AllocationResult`, whose `tables["addition"]` has a row for each headline `measure`,
        with `before`, `after`, `change` and `is_better`. Where there are factors or a benchmark,
        `extras["stress"]` has each scenario's expected return and `low`, before and after. For a
        stored portfolio or a file, that is among the `tables`.

    Raises:
        DataError: A frame cannot be monthly returns, or the series share too few months.
        SettingsError: A series is unknown, the weights do not sum to 1, or `share` is out of range.

    Example:
        B gains when A loses. With a fifth in B, A's monthly loss of 2% becomes 0.8 × 2% − 0.2 × 3%.

        >>> import polars as pl
        >>> from hedgescore.api import analysis
        >>> months = [f"{2020 + n // 12}-{n % 12 + 1:02}" for n in range(24)]
        >>> a, b = [0.04, -0.02] * 12, [-0.01, 0.03] * 12
        >>> returns = pl.DataFrame({"month": months, "A": a, "B": b})
        >>> table = analysis.add_fund(returns, {"A": 1.0}, "B", share=0.2).tables["addition"]
        >>> table.filter(measure="max_drawdown").select(pl.col("before", "after").round(4)).rows()
        [(0.02, 0.01)]
    """
    source = with_factors(analysis_input(returns, given), None)
    pairs = [(holdings, 1.0)] if isinstance(holdings, str) else _pairs(holdings)
    source, ids = with_prospects(source, as_list(fund), reading)
    if len(ids) > 1:
        raise SettingsError(
            f"{fund}: it has {len(ids)} series", "Choose one with --use or --skip-series"
        )
    named = [*(name for name, _ in pairs), *ids]
    universe, said = with_todays_weights(source.universe, source.weights, named, source.settings)
    settings, is_new = source.settings, bool(said) or ids != [fund]
    if is_new:  # other calls keep the tables and rows that programs already expect
        measures = dict.fromkeys([*settings.headline_measures, "volatility", "max_drawdown"])
        settings = settings.model_copy(update={"headline_measures": tuple(measures)})
    found = allocation.add_to_holdings(
        universe,
        pairs,
        ids[0],
        settings,
        share=share,
        months=months,
        ex_backfill=ex_backfill,
    )
    assets = Assets(universe, source.settings)
    before = assets.by_id(pairs, "holdings")
    after = [
        *((name, weight * (1 - share)) for name, weight in before.items()),
        (assets.id_of(ids[0]), share),
    ]
    change = stress_before_and_after(
        source.universe, source.settings, source.weights, [*before.items()], after
    )
    if len(change):
        (found.tables if is_new else found.extras)["stress"] = change
    found.notes += said
    found.warnings += change["note"].drop_nulls().unique(maintain_order=True).to_list()
    inputs.warn(found.warnings)
    return found


def _pairs(given: BySeries[T]) -> list[tuple[str, T]]:
    return list(given.items() if isinstance(given, Mapping) else given)
