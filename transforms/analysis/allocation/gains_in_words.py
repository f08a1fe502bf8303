"""The table of gains as a plain answer."""

import polars as pl

from hedgescore.schemas.months import index_of
from hedgescore.transforms.analysis.allocation.gains import LEVEL

_SHORT_MONTHS = 60
_VISIBLE = 5e-5  # the least change that the table shows
_FINDINGS = {
    "paid": "The funds raised growth beyond chance, and were worth their risk,",
    "riskier": "The funds raised growth beyond chance, but were not worth their risk,",
    "safer": "The funds lowered growth beyond chance, but cut risk enough to be worth it,",
    "cost": "The funds lowered growth beyond chance, and were not worth holding,",
}


def in_words(gains: pl.DataFrame, haircut: float, survivorship: float | None) -> list[str]:
    """Paragraphs: the answer, its grounds in growth and in risk, and what it leaves out."""
    first, last = gains["first_month"][0], gains["last_month"][0]
    low, middle, high = gains.select(
        low=pl.col("gain").min(), middle=pl.col("gain").median(), high=pl.col("gain").max()
    ).row(0)
    grounds = [
        f"Out of sample, from {first:%Y-%m} to {last:%Y-%m}, adding the funds changed growth by "
        f"{low * 100:+z.1f} to {high * 100:+z.1f} points a year (median {middle * 100:+z.1f})."
    ]
    for verdict, finding in _FINDINGS.items():
        if (rows := gains.filter(verdict=verdict)).height:
            grounds.append(f"{finding} {_who(rows)}.")
    for side in ("with", "without"):
        if (rows := gains.filter(pl.col(f"growth_{side}") == -1)).height:
            grounds.append(f"One month took everything {side} the funds {_who(rows)}.")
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
        _risk(gains),
        _limits(gains, haircut, survivorship),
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


def _risk(gains: pl.DataFrame) -> str:
    """Growth is not what a cautious investor seeks, and it can rise while that one loses."""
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
    return f"{text}; at worst by {loss:.2f} points a year, {_who(worst)}."


def _who(rows: pl.DataFrame) -> str:
    groups = []
    for (method, cap), group in rows.group_by("portfolio", "max_leverage", maintain_order=True):
        aversions = ", ".join(f"{aversion:g}" for aversion in group["risk_aversion"])
        levered = f"with leverage up to {cap:g}" if cap > 1 else "without leverage"
        is_even = method == "equal_weight"
        groups.append("at equal weights" if is_even else f"{levered} at risk aversion {aversions}")
    return "; ".join(groups)


def _limits(gains: pl.DataFrame, haircut: float, survivorship: float | None) -> str:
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
