"""A prospect against the snapshot: whether we have it already, and where it would rank."""

from collections.abc import Collection
from datetime import date

import polars as pl

from hedgescore.schemas.analyses.comparison import MATCHES, PLACINGS
from hedgescore.schemas.link_settings import LinkSettings
from hedgescore.schemas.months import index_of, month_at
from hedgescore.schemas.options import SCORED_ROLES
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.intake.quality import EQUAL_MONTHS
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.peers.fitness import fitness_columns, why_unranked
from hedgescore.transforms.peers.ranks import rank_scores
from hedgescore.transforms.scores.measuring import flag_windows, measure_windows, with_fund_columns
from hedgescore.transforms.universe.links.relations import find_links

MONTHS = 36
_WORTH_A_LOOK = 0.98
_ID, _RET, _OWN = pl.col("series_id"), pl.col("ret"), pl.col("own")


def matches(universe: Universe, prospect: str, guests: Collection[str]) -> pl.DataFrame:
    """MATCHES, by the rules of `links`."""
    own = universe.returns_of([prospect]).select("month", own="ret")
    alike = (
        universe.returns.join(own, on="month")
        .group_by("series_id")
        .agg(
            correlation=pl.corr(_RET, _OWN).fill_nan(0), n_equal=((_RET - _OWN).abs() < 1e-4).sum()
        )
        .filter((pl.col("correlation") > _WORTH_A_LOOK) | (pl.col("n_equal") >= EQUAL_MONTHS))
    )
    stored = _ID.is_in(alike["series_id"].implode()) & ~_ID.is_in(list(guests))
    few = universe.only((stored & pl.col("role").is_in(SCORED_ROLES)) | (prospect == _ID))
    if len(few.funds) < 2:
        return MATCHES.empty()
    links = find_links(few, LinkSettings())
    turned = links.filter(other_id=prospect).with_columns(
        series_id="other_id", other_id="series_id", volatility_ratio=1 / pl.col("volatility_ratio")
    )
    return MATCHES.conform(pl.concat([links.filter(series_id=prospect), turned]))


def placings(
    universe: Universe, prospect: str, left_out: Collection[str], settings: Settings
) -> pl.DataFrame:
    """PLACINGS: among the funds that reported all of its last 36 months up to `as_of`.

    They are scored again on those very months. A shorter record uses all that it has.
    """
    own = universe.funds.filter(series_id=prospect).row(0, named=True)
    end = min(own["last_month"], universe.as_of)
    start = max(own["first_month"], month_at(index_of(end) - MONTHS + 1))
    length = index_of(end) - index_of(start) + 1
    peers = _peers(universe, start, end, length, left_out)
    if length < settings.min_months_to_rank or peers.is_empty():
        return PLACINGS.empty()
    field = universe.only(_ID.is_in(peers.implode()) | (prospect == _ID))
    windows = field.funds.select(
        "series_id", window_name=pl.lit(f"{length}m"), window_start=start, window_end=end
    )
    measures = settings.headline_measures
    needed = [name for name in fitness_columns(measures, settings) if name in MEASURES]
    scores = measure_windows(field, flag_windows(field, windows), settings, needed)
    scores = with_fund_columns(scores, field).with_columns(as_of=end, is_primary=True)
    row = scores.filter(series_id=prospect)
    values = pl.concat(
        row.select(
            *PLACINGS.key[:1],
            "window_start",
            "window_end",
            peer_group=pl.lit(group),
            measure=pl.lit(name),
            value=pl.col(name).cast(pl.Float64),
            reason=why_unranked(name, settings),
        )
        for group in filter(None, ["all", own["strategy"]])
        for name in measures
    )
    ranks = rank_scores(scores, measures, settings).drop("value")
    return PLACINGS.conform(values.join(ranks, on=PLACINGS.key, how="left", maintain_order="left"))


def _peers(
    universe: Universe, start: date, end: date, length: int, left_out: Collection[str]
) -> pl.Series:
    """One record of each fund: its primary one, if that has the months."""
    counts = universe.returns.filter(pl.col("month").is_between(start, end))["series_id"]
    whole = counts.value_counts().filter(count=length)
    groups = universe.funds.filter(_ID.is_in(list(left_out)))["fund_group"].implode()
    return (
        universe.funds.filter(~pl.col("fund_group").is_in(groups), role="fund")
        .join(whole, on="series_id", how="semi")
        .sort(~pl.col("is_primary"), _ID)
        .unique("fund_group", keep="first")["series_id"]
    )
