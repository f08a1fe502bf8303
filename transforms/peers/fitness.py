"""Which values are fit to rank, and the reason for each that is not."""

from collections.abc import Iterable

import polars as pl

from hedgescore.schemas.peers import UNRANKED
from hedgescore.schemas.portfolios import IS_PORTFOLIO
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.measures.downside import NO_LOSS, NO_SHORTFALL
from hedgescore.transforms.measures.drawdown import NO_BLOCK_LOSS
from hedgescore.transforms.measures.tail import NO_TAIL_LOSS

NEVER_LOST = "no losing month"
UNDEFINED = "undefined"

_SECONDARY = "counted under another record"
_FOR_WANT_OF_LOSSES = (NO_LOSS, NO_SHORTFALL, NO_BLOCK_LOSS, NO_TAIL_LOSS)
_WINDOW, _N = pl.col("window_name"), pl.col("n_months")
_BEST, _WORST = pl.col("best_month"), pl.col("worst_month")
_DORMANT = {"with 0% in every month": (_BEST == 0) & (_WORST == 0) & (_N >= 3)}


def why_row_unranked(settings: Settings) -> pl.Expr:
    """For a row of `scores`: what keeps it out on every measure, or null."""
    is_behind, least = pl.col("window_end") < pl.col("as_of"), settings.min_months_to_rank
    began_late = pl.col("window_start").dt.month() > 1
    return _first_of(
        {
            "a portfolio has no peers": IS_PORTFOLIO,
            _SECONDARY: ~pl.col("is_primary"),
            "dead": is_behind & (pl.col("status") == "dead"),
            "yet to report the month": is_behind,
            "with gaps in the window": pl.col("n_missing_months") > 0,
            f"with under {least} months": (_WINDOW == "itd") & (least > _N),
            "with only part of the year": (_WINDOW == "ytd") & began_late,
            **_DORMANT,
        }
    )


def why_no_row() -> pl.Expr:
    """For a row of `funds` that has no scores in some window."""
    causes = {_SECONDARY: ~pl.col("is_primary"), "dead": ~pl.col("is_survivor")}
    return _first_of(causes).fill_null("with too short a history")


def why_value_unranked(name: str) -> pl.Expr:
    """What is the matter with a measure's value, whatever its row, or null."""
    measure, causes = MEASURES[name], {}
    if measure.scope in ("benchmark", "lagged"):
        causes["no benchmark"] = pl.col("n_benchmark_months").fill_null(0) == 0
    if measure.needs_risk_free:
        causes["no risk-free rate"] = pl.col("annual_risk_free").is_null()
    if measure.scope != "history":
        causes["too few months for the measure"] = measure.min_months > _N
    if any(cause in measure.undefined for cause in _FOR_WANT_OF_LOSSES):
        causes[NEVER_LOST] = _WORST >= 0
    flaw = _first_of({flaw.reason: flaw.holds for flaw in measure.unfit})
    why_null = pl.coalesce(_first_of(causes), flaw, pl.lit(UNDEFINED))
    return pl.when(pl.col(name).is_null()).then(why_null).otherwise(flaw)


def why_unranked(measure: str, settings: Settings) -> pl.Expr:
    return pl.coalesce(why_row_unranked(settings), why_value_unranked(measure))


def why_unfit(measure: str) -> pl.Expr:
    """The same for any whole, current window. It reads only measures."""
    return pl.coalesce(_first_of(_DORMANT), why_value_unranked(measure))


def _is_flawed(measure: str) -> pl.Expr:
    flaws = (flaw.holds for flaw in MEASURES[measure].unfit)
    return pl.any_horizontal(False, *flaws).fill_null(False)


def fit_value(measure: str, settings: Settings) -> pl.Expr:
    """The measure where it is fit to rank, and null elsewhere."""
    return pl.when(why_row_unranked(settings).is_null(), ~_is_flawed(measure)).then(measure)


def fitness_columns(measures: Iterable[str], settings: Settings) -> list[str]:
    """The columns of `scores` that it takes to judge these measures."""
    read = (why_unranked(measure, settings).meta.root_names() for measure in measures)
    return list(dict.fromkeys(name for names in read for name in names))


def unranked(
    scores: pl.DataFrame, funds: pl.DataFrame, measures: Iterable[str], settings: Settings
) -> pl.DataFrame:
    """UNRANKED. A series that is too young for a window has no row of `scores`, but one here."""
    key = ["series_id", "window_name"]
    living = funds.filter("is_survivor", ~IS_PORTFOLIO).select("series_id", reason=why_no_row())
    young = living.join(pl.DataFrame({"window_name": settings.windows}), how="cross").join(
        scores, on=key, how="anti"
    )
    scored = scores.filter("is_survivor", ~IS_PORTFOLIO)
    parts = (
        part.with_columns(measure=pl.lit(measure))
        for measure in measures
        for part in (
            scored.select(*key, reason=why_unranked(measure, settings)).drop_nulls("reason"),
            young.select(*key, "reason"),
        )
    )
    return UNRANKED.conform(pl.concat(parts)).sort("measure", *key)


def _first_of(reasons: dict[str, pl.Expr]) -> pl.Expr:
    found = (pl.when(holds).then(pl.lit(reason)) for reason, holds in reasons.items())
    return pl.coalesce(*found, pl.lit(None, pl.String))
