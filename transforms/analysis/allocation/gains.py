"""Test whether adding funds to traditional assets pays.

This is Sharma's table 1, after Hagelin and Pramborg. Each investor walks forward twice, with the
funds and without, and may always hold cash.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy import fft, special, stats

from hedgescore.schemas.analyses.allocation import GAIN_WEIGHTS, GAINS
from hedgescore.schemas.errors import DataError, SettingsError
from hedgescore.schemas.months import index_of
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.analysis.allocation.assets import CommonHistory
from hedgescore.transforms.analysis.allocation.optimisers import Bounds, WeightLimits, max_airap
from hedgescore.transforms.analysis.allocation.portfolios import rebalance_rows
from hedgescore.transforms.analysis.arrays import NEGLIGIBLE, nan_to_null
from hedgescore.transforms.array_types import Floats

# The table's powers run from 1 to −60, and the risk aversion is 1 less the power.
RISK_AVERSIONS = (0.0, 0.5, 1.0, 2.0, 6.0, 11.0, 21.0, 31.0, 41.0, 61.0)
LEVERAGE = 2.0
LEVEL = 0.05

Investor = tuple[str, float, float]
"""The key of GAINS: the method, the cap on leverage and the risk aversion."""


@dataclass(frozen=True)
class Gains:
    """The tables GAINS and GAIN_WEIGHTS."""

    gains: pl.DataFrame
    weights: pl.DataFrame


def with_haircut(
    history: CommonHistory, traditional: Sequence[str], haircut: float
) -> CommonHistory:
    """Deduct a twelfth of `haircut` from each month of every series that is not traditional."""
    if not 0 <= haircut <= 0.25:
        raise SettingsError(
            f"haircut: {haircut:g} is not from 0 to 0.25", "Write 2% a year as 0.02, with no sign"
        )
    cut = ~np.isin(history.series_ids, traditional) * haircut / 12
    return replace(history, returns=np.maximum(history.returns - cut, -1))


def diversification_gains(
    history: CommonHistory,
    traditional: Sequence[str],
    limits: WeightLimits,
    settings: Settings,
    lookback: int = 36,
    hold: int = 12,
    risk_aversions: Sequence[float] = RISK_AVERSIONS,
) -> Gains:
    """Backtest each investor with and without the funds, as GAINS and GAIN_WEIGHTS."""
    cuts = rebalance_rows(history, lookback, hold)
    is_fund = ~np.isin(history.series_ids, traditional)
    alone = replace(
        history, funds=history.funds.filter(~is_fund), returns=history.returns[:, ~is_fund]
    )
    sides = {
        "with": (history, limits.bounds(history.series_ids)),
        "without": (alone, _bounds_alone(limits, alone.series_ids)),
    }
    cap = limits.max_leverage or LEVERAGE
    held: dict[str, dict[Investor, Floats]] = {}
    for side, (assets, bounds) in sides.items():
        even = np.tile(bounds.even(), (len(cuts), 1))
        held[side] = {("equal_weight", 1.0, settings.risk_aversion): even}
        for aversion in risk_aversions:
            chosen = [_choose(assets[cut - lookback : cut], bounds, aversion, cap) for cut in cuts]
            for most in chosen[0]:
                held[side]["max_airap", most, aversion] = np.array([each[most] for each in chosen])

    tested = history[lookback:]
    period = np.arange(len(tested.months)) // hold
    rows, weights = [], []
    for investor in sorted(held["with"]):
        row: dict[str, object] = dict(zip(GAINS.key, investor, strict=True))
        earned = {}
        for side, (assets, _) in sides.items():
            chosen_weights = held[side][investor]
            excess = assets.returns[lookback:] - tested.risk_free[:, None]
            earned[side] = tested.risk_free + np.vecdot(excess, chosen_weights[period])
            weights.append(
                pl.DataFrame({"month": history.months.gather(list(cuts))})
                .join(assets.funds.select("series_id"), how="cross", maintain_order="left_right")
                .with_columns(**{name: pl.lit(value) for name, value in row.items()})
                .with_columns(funds=pl.lit(side), weight=chosen_weights.ravel())
            )
        in_funds = held["with"][investor][period][:, is_fund].sum(axis=1).mean()
        outcome = _compare(earned["with"], earned["without"], investor[2], settings)
        rows.append(row | outcome | {"fund_weight": float(in_funds)})
    table = pl.DataFrame(rows).with_columns(
        first_month=pl.lit(tested.months[0]), last_month=pl.lit(tested.months[-1])
    )
    return Gains(GAINS.validate(_with_verdicts(table)), GAIN_WEIGHTS.validate(pl.concat(weights)))


def _bounds_alone(limits: WeightLimits, series_ids: list[str]) -> Bounds:
    own = {name: pair for name, pair in limits.by_series.items() if name in series_ids}
    try:
        return replace(limits, by_series=own).bounds(series_ids)
    except SettingsError as error:
        raise SettingsError(f"without the funds, {error.cause}", error.remedy) from None


def _choose(
    past: CommonHistory, bounds: Bounds, aversion: float, cap: float
) -> dict[float, Floats]:
    """The best weights under the cap, and with no borrowing."""
    try:
        best = {cap: max_airap(past.returns, past.risk_free, bounds, aversion, cap)}
        if cap > 1:
            # An investor who may borrow and does not would choose the same if it were forbidden.
            borrows = best[cap].sum() > 1
            best[1.0] = (
                max_airap(past.returns, past.risk_free, bounds, aversion, 1)
                if borrows
                else best[cap]
            )
    except DataError as error:
        place = f"at a risk aversion of {aversion:g}, on the months to {past.months[-1]:%Y-%m}"
        raise DataError(f"{place}, {error.cause}", error.remedy) from None
    # Rounded to drop the solver's noise, which would pass for a difference between the two sides.
    return {most: weights.round(6) + 0.0 for most, weights in best.items()}


def _compare(
    with_funds: Floats, without: Floats, aversion: float, settings: Settings
) -> dict[str, float]:
    """Compare growth, AIRAP and volatility with and without the funds. A total loss gives NaN."""
    row: dict[str, float] = {}
    logs = []
    for side, returns in (("with", with_funds), ("without", without)):
        growth, airap, volatility = -1.0, -1.0, np.nan
        if returns.min() > -1:
            logs.append(np.log1p(returns))
            growth, airap = _equivalent(logs[-1], 0), _equivalent(logs[-1], 1 - aversion)
            volatility = returns.std(ddof=1 if settings.std_dev == "sample" else 0) * np.sqrt(12)
        row |= {f"growth_{side}": growth, f"airap_{side}": airap, f"volatility_{side}": volatility}
    low = high = p_value = np.nan
    if len(logs) == 2:
        gaps = logs[0] - logs[1]
        # A few millionths a month are the solver's tolerance, however steady they are.
        margin, p_value = mean_test(gaps) if np.abs(gaps).max() > 1e-5 else (0.0, 1.0)
        low, high = (
            _equivalent(logs[0] + shift, 0) - row["growth_without"] for shift in (-margin, margin)
        )
    gain = row["growth_with"] - row["growth_without"]
    return row | {"gain": gain, "gain_low": low, "gain_high": high, "p_value": p_value}


def _equivalent(logs: Floats, power: float) -> float:
    """The certain annual return that power utility equates to these months; at 0, their growth."""
    monthly = special.logsumexp(power * logs, b=1 / len(logs)) / power if power else logs.mean()
    return float(np.expm1(12 * monthly))


def _with_verdicts(table: pl.DataFrame) -> pl.DataFrame:
    """Add each row's verdict, controlling the false discovery rate and allowing for risk."""
    p_values = table["p_value"].to_numpy()
    adjusted = stats.false_discovery_control(np.nan_to_num(p_values, nan=1.0))
    table = nan_to_null(
        table.with_columns(p_adjusted=np.where(np.isnan(p_values), np.nan, adjusted))
    )
    grew, is_preferred = pl.col("gain") > 0, pl.col("airap_with") > pl.col("airap_without")
    return table.with_columns(
        verdict=pl.when(pl.col("p_value").is_null())
        .then(pl.lit("ruined"))
        .when(pl.col("p_adjusted") >= LEVEL)
        .then(pl.lit("unclear"))
        .when(grew)
        .then(pl.when(is_preferred).then(pl.lit("paid")).otherwise(pl.lit("riskier")))
        .otherwise(pl.when(is_preferred).then(pl.lit("safer")).otherwise(pl.lit("cost")))
    )


# Whether a mean differs from 0, when the months are autocorrelated


def mean_test(values: Floats) -> tuple[float, float]:
    """Test a mean against 0; return half the width of its 95% interval, and the two-sided p.

    The long-run variance is the mean square of the 0.4·n^⅔ slowest cosine waves, and the statistic
    is Student's t with as many degrees of freedom. On a few years of smoothed returns, Newey and
    West's estimate with normal quantiles rejects far too often.
    """
    n_waves = max(int(0.4 * len(values) ** (2 / 3)), 1)
    waves = fft.dct(values, norm="ortho")[1 : n_waves + 1]
    error = max(float(np.sqrt(np.mean(waves**2) / len(values))), NEGLIGIBLE)
    p_value = 2 * stats.t.sf(abs(values.mean()) / error, n_waves)
    return error * float(stats.t.isf(0.025, n_waves)), float(p_value)


# The table of gains as a plain answer

_SHORT_MONTHS = 60
_VISIBLE = 5e-5  # the least change that the table shows
_VERDICT_SENTENCES = {
    "paid": "The funds raised growth beyond chance, and were worth their risk,",
    "riskier": "The funds raised growth beyond chance, but were not worth their risk,",
    "safer": "The funds lowered growth beyond chance, but cut risk enough to be worth it,",
    "cost": "The funds lowered growth beyond chance, and were not worth holding,",
}


def describe_gains(gains: pl.DataFrame, haircut: float, survivorship: float | None) -> list[str]:
    """Summarise GAINS in paragraphs: the answer, the evidence on growth and risk, and caveats."""
    first, last = gains["first_month"][0], gains["last_month"][0]
    low, middle, high = gains.select(
        low=pl.col("gain").min(), middle=pl.col("gain").median(), high=pl.col("gain").max()
    ).row(0)
    grounds = [
        f"Out of sample, from {first:%Y-%m} to {last:%Y-%m}, adding the funds changed growth by "
        f"{low * 100:+z.1f} to {high * 100:+z.1f} points a year (median {middle * 100:+z.1f})."
    ]
    for verdict, finding in _VERDICT_SENTENCES.items():
        if (rows := gains.filter(verdict=verdict)).height:
            grounds.append(f"{finding} {_describe_investors(rows)}.")
    for side in ("with", "without"):
        if (rows := gains.filter(pl.col(f"growth_{side}") == -1)).height:
            grounds.append(
                f"One month took everything {side} the funds {_describe_investors(rows)}."
            )
    if (unclear := gains.filter(verdict="unclear")).height:
        n_alone = (unclear["p_value"] < LEVEL).sum()
        alone = f", though {n_alone} would pass if each were the only test" if n_alone else ""
        grounds.append(
            f"For {unclear.height} of the {gains.height} investors it could be chance{alone}."
        )
    if index_of(last) - index_of(first) + 1 < _SHORT_MONTHS:
        grounds.append("Under five years can show only a very large gain.")
    return [
        _headline(gains),
        " ".join(grounds),
        _risk_paragraph(gains),
        _caveats_paragraph(gains, haircut, survivorship),
    ]


def _headline(gains: pl.DataFrame) -> str:
    n_paid = gains.filter(verdict="paid").height
    is_ruined = (pl.col("growth_with") == -1) & (pl.col("growth_without") > -1)
    n_cost = gains.filter((pl.col("verdict") == "cost") | is_ruined).height
    of_all = f"of the {gains.height} investors"
    if n_paid and n_cost:
        return f"It depends: adding the funds paid for {n_paid} {of_all}, and cost {n_cost}."
    if n_paid:
        word = "Yes" if 2 * n_paid > gains.height else "For some"
        return f"{word}: adding the funds paid for {n_paid} {of_all}."
    if n_cost:
        return f"No: adding the funds cost {n_cost} {of_all}, and clearly paid for none."
    return "Not proven: these months do not show that adding the funds paid, nor that it cost."


def _risk_paragraph(gains: pl.DataFrame) -> str:
    """Describe the change in AIRAP, which can fall for a cautious investor while growth rises."""
    change = pl.col("airap_with") - pl.col("airap_without")
    better, worse = gains.filter(change >= _VISIBLE), gains.filter(change <= -_VISIBLE)
    text = (
        f"Counting risk (AIRAP, which is not tested), the funds left {better.height} better off "
        f"and {worse.height} worse off"
    )
    if worse.is_empty():
        return f"{text}."
    worst = worse.sort(change).head(1)
    loss = -100 * worst.select(change).item()
    return f"{text}; at worst by {loss:.2f} points a year, {_describe_investors(worst)}."


def _describe_investors(rows: pl.DataFrame) -> str:
    groups = []
    for (method, cap), group in rows.group_by("portfolio", "max_leverage", maintain_order=True):
        aversions = ", ".join(f"{aversion:g}" for aversion in group["risk_aversion"])
        levered = f"with leverage up to {cap:g}" if cap > 1 else "without leverage"
        is_even = method == "equal_weight"
        groups.append("at equal weights" if is_even else f"{levered} at risk aversion {aversions}")
    return "; ".join(groups)


def _caveats_paragraph(gains: pl.DataFrame, haircut: float, survivorship: float | None) -> str:
    cap = gains.select(pl.col("max_leverage").max()).item()
    sentences = [
        f"A haircut of {haircut:.2%} a year is taken off the funds."
        if haircut
        else "No haircut is taken off the funds for survivorship.",
        survivorship is not None
        and f"As a guide, survivorship bias among all funds here is {survivorship:z.2%} a year.",
        cap > 1 and f"Leverage is capped at {cap:g} times capital, and costs the risk-free rate.",
        "Trading is monthly and free, and smoothed returns hide risk: both flatter the funds.",
    ]
    return " ".join(sentence for sentence in sentences if sentence)
