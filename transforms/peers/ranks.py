"""Decide which values are eligible to rank, rank them among peers, and make league tables."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import polars as pl

from hedgescore.schemas.errors import SettingsError
from hedgescore.schemas.peers import UNRANKED
from hedgescore.schemas.portfolios import IS_PORTFOLIO
from hedgescore.schemas.scores import RANKS
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.measures.downside import NO_LOSS, NO_SHORTFALL
from hedgescore.transforms.measures.drawdown import NO_BLOCK_LOSS
from hedgescore.transforms.measures.tail import NO_TAIL_LOSS
from hedgescore.transforms.scores.measuring import known_measures

NEVER_LOST = "no losing month"
UNDEFINED = "undefined"

_SECONDARY = "counted under another record"
_FOR_WANT_OF_LOSSES = (NO_LOSS, NO_SHORTFALL, NO_BLOCK_LOSS, NO_TAIL_LOSS)
_WINDOW, _N = pl.col("window_name"), pl.col("n_months")
_BEST, _WORST = pl.col("best_month"), pl.col("worst_month")
_DORMANT = {"with 0% in every month": (_BEST == 0) & (_WORST == 0) & (_N >= 3)}


def why_row_unranked(settings: Settings) -> pl.Expr:
    """The reason that a row of `scores` is not ranked on any measure, or null."""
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
    """The reason that a row of `funds` has no scores in some window."""
    causes = {_SECONDARY: ~pl.col("is_primary"), "dead": ~pl.col("is_survivor")}
    return _first_of(causes).fill_null("with too short a history")


def why_value_unranked(name: str) -> pl.Expr:
    """The reason that a measure's value is unfit to rank, or null. It ignores the row's status."""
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
    """The reason that a row of `scores` has no rank on this measure, or null if it has one."""
    return pl.coalesce(why_row_unranked(settings), why_value_unranked(measure))


def why_ineligible(measure: str) -> pl.Expr:
    """`why_unranked` for a window known to be complete and current. It reads only measures."""
    return pl.coalesce(_first_of(_DORMANT), why_value_unranked(measure))


def _is_excluded(measure: str) -> pl.Expr:
    flaws = (flaw.holds for flaw in MEASURES[measure].unfit)
    return pl.any_horizontal(False, *flaws).fill_null(False)


def rankable_value(measure: str, settings: Settings) -> pl.Expr:
    """The measure where it is fit to rank, and null elsewhere."""
    return pl.when(why_row_unranked(settings).is_null(), ~_is_excluded(measure)).then(measure)


def eligibility_columns(measures: Iterable[str], settings: Settings) -> list[str]:
    """List the columns of `scores` needed to decide whether these measures can be ranked."""
    read = (why_unranked(measure, settings).meta.root_names() for measure in measures)
    return list(dict.fromkeys(name for names in read for name in names))


def unranked(
    scores: pl.DataFrame, funds: pl.DataFrame, measures: Iterable[str], settings: Settings
) -> pl.DataFrame:
    """Build the UNRANKED table: why each living series has no rank, even one with no scores."""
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


# Ranks within peer groups


def rankable_measures(names: Sequence[str], place: str) -> list[str]:
    """Validate measure names, rejecting any for which neither higher nor lower is better."""
    for name in known_measures(names, place):
        if MEASURES[name].better is None:
            raise SettingsError(
                f"{place}: {name} cannot be ranked, as neither higher nor lower is better",
                "Choose another; `hedgescore measures` gives each one's direction",
            )
    return list(names)


def rank_key(measure: str) -> pl.Expr:
    """A sort key with the best value first, rounded so that floating-point noise breaks no tie."""
    value = pl.col(measure).cast(pl.Float64).round(12).round_sig_figs(11)
    return -value if MEASURES[measure].better == "higher" else value


def rank_scores(scores: pl.DataFrame, measures: Sequence[str], settings: Settings) -> pl.DataFrame:
    """Build the RANKS table. Funds and indices are ranked apart, overall and by strategy."""
    values = (rankable_value(name, settings) for name in measures)
    rankable = scores.select("series_id", "role", "strategy", "window_name", *values).filter(
        pl.any_horizontal(pl.col(measures).is_not_null())
    )
    entries = pl.concat(
        [
            rankable.with_columns(peer_group=pl.lit("all")),
            rankable.drop_nulls("strategy").with_columns(peer_group="strategy"),
        ]
    ).with_columns(peers=pl.struct("role", "window_name", "peer_group").rank("dense"))
    rank, count = pl.col("rank"), pl.col("peer_count")
    percentile = pl.when(count > 1).then(100.0 * (count - rank) / (count - 1)).otherwise(100.0)
    return pl.concat(
        RANKS.conform(
            entries.with_columns(
                measure=pl.lit(name),
                value=pl.col(name),
                rank=rank_key(name).rank("min").over("peers"),
                peer_count=pl.col(name).count().over("peers"),
            )
            .drop_nulls("value")
            .with_columns(percentile=percentile.clip(0, 100))
        )
        for name in measures
    )


# A league table, and an account of everyone who is not in it


@dataclass(frozen=True)
class League:
    """A league table, with the series that it leaves out and the reasons."""

    ranked: pl.DataFrame
    """Best first, with `rank`."""
    unfit: pl.DataFrame
    """Eligible series whose value is unfit to rank, with `why`. Those that never lost are first."""
    left_out: dict[str, int]
    """How many others there are, by reason."""
    common: list[str]
    """The kinds of caution that every ranked series has. They are taken out of `ranked`."""


def league(scores: pl.DataFrame, peers: pl.DataFrame, measure: str, settings: Settings) -> League:
    """Rank one window's `scores`, which has a list column `cautions`. `peers` is their FUNDS."""
    judged = scores.with_columns(out=why_row_unranked(settings), why=why_value_unranked(measure))
    eligible, why = judged.filter(pl.col("out").is_null()), pl.col("why")
    ranked = eligible.filter(why.is_null()).with_columns(rank=rank_key(measure).rank("min"))
    unfit = eligible.drop_nulls("why").sort(
        why != NEVER_LOST, why, rank_key(measure), -pl.col("annual_return"), "series_id"
    )
    absent = peers.join(scores, on="series_id", how="anti").select(out=why_no_row())
    others = pl.concat([judged.select("out").drop_nulls(), absent]).group_by("out").len()
    kinds = ranked["cautions"].explode(empty_as_null=False).drop_nulls().to_frame("kind")
    counts = kinds.group_by("kind", maintain_order=True).len()
    common = counts.filter(pl.col("len") == max(len(ranked), 2))["kind"].to_list()
    own = pl.col("cautions").list.filter(~pl.element().is_in(common))
    return League(
        ranked.with_columns(own).sort("rank", "series_id"),
        unfit,
        dict(others.sort("len", "out", descending=[True, False]).rows()),
        common,
    )
