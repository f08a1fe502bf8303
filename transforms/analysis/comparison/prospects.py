"""Add unstored series to a universe for one comparison, and match and rank them in it."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from hedgescore.schemas.analyses.comparison import MATCHES, PLACINGS
from hedgescore.schemas.inputs import RETURNS
from hedgescore.schemas.link_settings import LinkSettings
from hedgescore.schemas.months import index_of, month_at, month_index
from hedgescore.schemas.options import SCORED_ROLES
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import CURRENCY_RATES, FUNDS, RISK_FREE, Universe
from hedgescore.transforms.intake.quality import EQUAL_MONTHS
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.peers.ranks import eligibility_columns, rank_scores, why_unranked
from hedgescore.transforms.scores.bases import with_returns
from hedgescore.transforms.scores.measuring import flag_windows, measure_windows, with_fund_columns
from hedgescore.transforms.universe.assembly import universe_of
from hedgescore.transforms.universe.common_labels import strategy_named
from hedgescore.transforms.universe.links.relations import find_links
from hedgescore.transforms.universe.panel import LAG_NAMES
from hedgescore.transforms.universe.references import (
    carried_forward,
    constant_rate,
    rates_by_currency,
    with_rate_currencies,
)


@dataclass(frozen=True)
class TrackRecords:
    """The track records in a file or a frame, which `origin` names."""

    origin: str
    returns: pl.DataFrame
    facts: pl.DataFrame | None = None

    @property
    def ids(self) -> list[str]:
        return self.returns["series_id"].unique(maintain_order=True).to_list()

    def called(self, names: Collection[str]) -> dict[str, str]:
        """Map each of `names` that is a series' id or name here to that series' id."""
        labels = [(each, each) for each in self.ids]
        if self.facts is not None and "name" in self.facts:
            labels = [*self.facts.select("name", "series_id").rows(), *labels]
        return {label: series_id for label, series_id in labels if label in names}

    def only(self, names: Collection[str]) -> "TrackRecords":
        """Keep only the series with these ids or names; or all, if none matches."""
        if not (ids := list(self.called(names).values())):
            return self
        return replace(self, returns=self.returns.filter(pl.col("series_id").is_in(ids)))

    def with_unused_ids(self, taken: Collection[str]) -> "TrackRecords":
        """Rename each series whose id is in `taken`, by adding the origin to it."""
        ids = {}
        for own in self.ids:
            free, copy = own, 0
            while free in taken or (copy and free in self.ids):
                copy += 1
                free = f"{own} ({self.origin}{f', {copy}' if copy > 1 else ''})"
            ids[own] = free
        renamed = pl.col("series_id").replace(ids)
        facts = None if self.facts is None else self.facts.with_columns(renamed)
        return TrackRecords(self.origin, self.returns.with_columns(renamed), facts)


def empty_universe(as_of: date) -> Universe:
    return Universe(as_of, FUNDS.empty(), RETURNS.empty(), RISK_FREE.empty())


def add_prospects(
    universe: Universe, records: TrackRecords, role: str, settings: Settings
) -> Universe:
    """Add unstored series to a universe for one comparison.

    Their ids must not be in use. They are never marked dead, as a file may just be out of date.
    """
    last = records.returns.select(pl.col("month").max()).item()
    own = universe_of(records.returns, as_of=last, facts=records.facts)
    strategies = set(universe.funds["strategy"].drop_nulls())
    matched = [
        each and (strategy_named(each, strategies) or each) for each in own.funds["strategy"]
    ]
    behind = (index_of(universe.as_of) - month_index(pl.col("last_month"))).clip(lower_bound=0)
    funds = with_rate_currencies(own.funds, settings).with_columns(
        role=pl.lit(role),
        strategy=pl.Series(matched, dtype=pl.String),
        months_stale=behind,
        status=pl.when(behind > 0).then(pl.lit("stale")).otherwise(pl.lit("live")),
        is_survivor=True,
        exit_reason=None,
    )
    return replace(
        universe,
        funds=pl.concat([universe.funds, FUNDS.conform(funds)]).sort("series_id"),
        returns=universe.returns.merge_sorted(own.returns, "series_id"),
    )


def with_funds_row(universe: Universe, series_id: str, settings: Settings) -> Universe:
    """Add a row to `funds` for a series that has only returns, such as a benchmark."""
    if series_id in universe.funds["series_id"]:
        return universe
    is_it = pl.col("series_id") == series_id
    others = replace(universe, returns=universe.returns.filter(~is_it))
    records = TrackRecords("", universe.returns.filter(is_it), universe.conversion.benchmarks)
    return add_prospects(others, records, "benchmark", settings)


def with_longer_rates(
    universe: Universe, settings: Settings, instead: pl.DataFrame | float | None
) -> Universe:
    """Extend the risk-free rates over the prospects' months. `instead` replaces the default."""
    first, last = universe.funds.select(pl.min("first_month"), pl.max("last_month")).row(0)
    first = month_at(index_of(first) - len(LAG_NAMES))

    def longer(given: pl.DataFrame | float | str | None, stored: pl.DataFrame) -> pl.DataFrame:
        if isinstance(given, pl.DataFrame):
            return carried_forward(given, last)
        if isinstance(given, float) or (given is None and not (stored["ret"] != 0).any()):
            return constant_rate(given or 0.0, first, last)
        return carried_forward(stored.filter(~pl.col("is_carried")), last)

    own = (
        longer(given, universe.rate_in(code)).with_columns(currency=pl.lit(code))
        for code, given in rates_by_currency(settings).items()
    )
    return replace(
        universe,
        risk_free=longer(settings.risk_free if instead is None else instead, universe.risk_free),
        currency_rates=pl.concat([CURRENCY_RATES.empty(), *map(CURRENCY_RATES.conform, own)]),
    )


# Whether the snapshot has a prospect already, and where it would rank

RANKING_MONTHS = 36
_MIN_CANDIDATE_CORRELATION = 0.98
_ID, _RET, _OWN = pl.col("series_id"), pl.col("ret"), pl.col("own")


def find_stored_matches(
    universe: Universe, prospect: str, prospect_ids: Collection[str]
) -> pl.DataFrame:
    """Find the stored series that a prospect duplicates or resembles, as MATCHES."""
    universe = universe.as_reported()
    own = universe.returns_of([prospect]).select("month", own="ret")
    alike = (
        universe.returns.join(own, on="month")
        .group_by("series_id")
        .agg(
            correlation=pl.corr(_RET, _OWN).fill_nan(0), n_equal=((_RET - _OWN).abs() < 1e-4).sum()
        )
        .filter(
            (pl.col("correlation") > _MIN_CANDIDATE_CORRELATION)
            | (pl.col("n_equal") >= EQUAL_MONTHS)
        )
    )
    stored = _ID.is_in(alike["series_id"].implode()) & ~_ID.is_in(list(prospect_ids))
    few = universe.only((stored & pl.col("role").is_in(SCORED_ROLES)) | (prospect == _ID))
    if len(few.funds) < 2:
        return MATCHES.empty()
    links = find_links(few, LinkSettings())
    turned = links.filter(other_id=prospect).with_columns(
        series_id="other_id", other_id="series_id", volatility_ratio=1 / pl.col("volatility_ratio")
    )
    return MATCHES.conform(pl.concat([links.filter(series_id=prospect), turned]))


def rank_among_peers(
    universe: Universe, prospect: str, left_out: Collection[str], settings: Settings
) -> pl.DataFrame:
    """Rank a prospect among the funds that have all of its last 36 months, as PLACINGS.

    They are scored again on those very months. A shorter record uses all that it has.
    """
    own = universe.funds.filter(series_id=prospect).row(0, named=True)
    end = min(own["last_month"], universe.as_of)
    start = max(own["first_month"], month_at(index_of(end) - RANKING_MONTHS + 1))
    length = index_of(end) - index_of(start) + 1
    peers = _peers(universe, start, end, length, left_out)
    if length < settings.min_months_to_rank or peers.is_empty():
        return PLACINGS.empty()
    compared = universe.only(_ID.is_in(peers.implode()) | (prospect == _ID))
    # GSRA reads all the history that it is given, and the peers' may be far longer.
    first = compared.funds.filter(series_id=prospect)["first_month"].item()
    months = compared.returns_of(compared.funds["series_id"]).filter(_MONTH.is_between(first, end))
    compared = with_returns(compared, compared.funds, months)
    windows = compared.funds.select(
        "series_id", window_name=pl.lit(f"{length}m"), window_start=start, window_end=end
    )
    measures = settings.headline_measures
    needed = [name for name in eligibility_columns(measures, settings) if name in MEASURES]
    scores = measure_windows(compared, flag_windows(compared, windows), settings, needed)
    scores = with_fund_columns(scores, compared).with_columns(as_of=end, is_primary=True)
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
    """Select one record of each fund that has every month: the primary one, where it does."""
    counts = universe.returns.filter(pl.col("month").is_between(start, end))["series_id"]
    whole = counts.value_counts().filter(count=length)
    groups = universe.funds.filter(_ID.is_in(list(left_out)))["fund_group"].implode()
    return (
        universe.funds.filter(~pl.col("fund_group").is_in(groups), role="fund")
        .join(whole, on="series_id", how="semi")
        .sort(~pl.col("is_primary"), _ID)
        .unique("fund_group", keep="first")["series_id"]
    )


# Where a manager's file differs from our record of the same fund

# Another share class's fees can explain less.
_NOTABLE = 0.005
_SHOWN = 3
_MONTH, _OURS = pl.col("month"), pl.col("ours")


def describe_discrepancies(universe: Universe, prospect: str, stored: str) -> Iterator[str]:
    """Describe the months that a prospect's file changes or omits, against the stored series."""
    universe = universe.as_reported()
    sent = universe.returns_of([prospect]).select("month", "ret")
    ours = universe.returns_of([stored]).select("month", ours="ret")
    both = ours.join(sent, on="month", how="left")
    gap = (_RET - _OURS).abs()
    if len(changed := both.filter(gap > _NOTABLE).sort(-gap, "month")):
        largest = "; ".join(
            f"{month:%Y-%m} is {ret:.2%}, not {kept:.2%}"
            for month, kept, ret in changed[:_SHOWN].rows()
        )
        yield (
            f"{prospect} differs from {stored} by over half a point in {len(changed)} month(s): "
            f"{largest}. Ask why."
        )
    if len(omitted := both.filter(_RET.is_null()).sort(_OURS, _MONTH)):
        worst = "; ".join(
            f"{month:%Y-%m} at {kept:.2%}" for month, kept, _ in omitted[:_SHOWN].rows()
        )
        yield f"{prospect} lacks {len(omitted)} month(s) that {stored} has. The worst: {worst}."
