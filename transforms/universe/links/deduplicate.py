"""Deduplicate funds: group the linked records, choose a primary one, and count each fund once."""

from dataclasses import replace

import polars as pl

from hedgescore.schemas.errors import SettingsError
from hedgescore.schemas.link_settings import LinkSettings
from hedgescore.schemas.links import DISAGREEMENTS
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.universe.links.relations import FundPartition

_ID = pl.col("series_id")


def with_fund_groups(
    universe: Universe, links: pl.DataFrame, origins: pl.DataFrame, settings: LinkSettings
) -> Universe:
    """Set each series' `fund_group` and `is_primary` from `links` (LINKS) and `origins`."""
    partition = FundPartition()
    for one, other in links.filter(relation="same")["series_id", "other_id"].rows():
        partition.join(one, other)
    labels = pl.DataFrame(
        list(partition.labels().items()), {"series_id": pl.String, "label": pl.UInt64}, orient="row"
    )
    # A group is named after its first stored record, so a new duplicate never renames it.
    names = (
        labels.join(origins, on="series_id", how="left")
        .sort("first_delivery", _ID)
        .select(_ID, fund_group=_ID.first().over("label"))
    )
    funds = universe.funds.update(names, on="series_id").update(
        origins.select("series_id", "source"), on="series_id"
    )
    universe = with_joined_histories(replace(universe, funds=funds.sort(_ID)), settings)
    return with_primaries(universe, settings, names["series_id"])


def with_primaries(
    universe: Universe, settings: LinkSettings, linked: pl.Series | None = None
) -> Universe:
    """Choose the primary record of each fund. By default, of each that has any other record."""
    if linked is None:
        has_others = (~pl.col("is_primary")).any().over("fund_group")
        linked = universe.funds.filter(has_others)["series_id"]
    lengths = universe.returns_of(linked)["series_id"].value_counts(name="n_months")
    first_given = pl.col("strategy").drop_nulls().first().over("fund_group")
    primaries = (
        universe.funds.join(lengths, on="series_id")
        .sort(by_preference(settings, pl.col("n_months")))
        .with_columns(is_primary=pl.col("fund_group").is_first_distinct())
        # A primary record with no strategy borrows one, or the fund would leave its league.
        .select(_ID, "is_primary", strategy=pl.when("is_primary").then(first_given))
    )
    return replace(universe, funds=universe.funds.update(primaries, on="series_id").sort(_ID))


def by_preference(settings: LinkSettings, n_months: pl.Expr) -> list[pl.Expr]:
    """Sort keys for the primary record: latest to report, preferred source, then longest."""
    source = pl.col("source").fill_null("")
    places = {name: settings.sources.index(name) for name in settings.sources}
    return [
        -pl.col("last_month").cast(pl.Int32),
        source.replace_strict(places, default=len(settings.sources), return_dtype=pl.Int32),
        -n_months.cast(pl.Int32),
        _ID.is_in(list(settings.continues.values())),
        ~pl.col("is_survivor"),
        pl.col("fund_group") != _ID,
        _ID,
    ]


# Joining the history of a series to that of the one which it is declared to continue

_SUCCESSOR = pl.col("successor")


def with_joined_histories(universe: Universe, settings: LinkSettings) -> Universe:
    """Prepend to each successor its predecessors' earlier months, and take their listing."""
    lines = _succession_lines(universe.funds, settings)
    if lines.is_empty():
        return universe
    # A predecessor gives only the months before any of its successors began.
    lines = lines.with_columns(until=pl.col("first_month").cum_min().shift().over(_SUCCESSOR))
    inherited = (
        universe.returns.join(lines.select("successor", "series_id", "until"), on="series_id")
        .filter(pl.col("month") < pl.col("until"))
        .with_columns(series_id=_SUCCESSOR)
        .select(universe.returns.columns)
    )
    successors = lines.group_by(_SUCCESSOR).agg(
        pl.col("first_month").min(),
        continues=pl.col("series_id").get(1),
        joined_at=pl.col("first_month").first(),
    )
    successors = successors.join(earliest_listings(lines, "successor"), on="successor").rename(
        {"successor": "series_id"}
    )
    return replace(
        universe,
        funds=universe.funds.update(successors, on="series_id", include_nulls=True).sort(
            "series_id"
        ),
        returns=pl.concat([universe.returns, inherited]).sort("series_id", "month"),
    )


def _succession_lines(funds: pl.DataFrame, settings: LinkSettings) -> pl.DataFrame:
    """List each successor's row of `funds`, followed by its predecessors', newest first."""
    rows = [
        (successor, each)
        for successor in settings.continues
        for each in (successor, *settings.predecessors(successor))
    ]
    lines = (
        pl.DataFrame(rows, dict.fromkeys(("successor", "series_id"), pl.String), orient="row")
        .join(funds, on="series_id", maintain_order="left")
        .filter(((pl.col("series_id").first() == _SUCCESSOR) & (pl.len() > 1)).over(_SUCCESSOR))
    )
    first, last = (pl.col(name) for name in ("first_month", "last_month"))
    is_later = (first > first.first().over(_SUCCESSOR)) & (last > last.first().over(_SUCCESSOR))
    later = lines.filter(is_later)
    for successor, earlier in later["successor", "series_id"].rows():
        raise SettingsError(
            f"links.continues: {successor!r} began and ended before {earlier!r} did, so it cannot "
            "continue it",
            'Write "new" = "old"',
        )
    return lines


# Merging a fund's records, so that statistics of the universe count it once

_STATUS = pl.col("status")
# A fund's status, from its records': dead only when all are. "live" sorts before "stale".
BEST_STATUS = _STATUS.filter(_STATUS != "dead").min().fill_null("dead")


def deduplicate_funds(universe: Universe, settings: Settings) -> Universe:
    """Merge each group of linked records into one series, under its primary record's id.

    It has each month that any record reported, from the most preferred one that did. It is dead
    only when all are, and listed from the earliest listing. The other records stay in `returns`,
    as one may be a benchmark, but leave `funds`.
    """
    funds = universe.funds
    records = funds.filter(pl.len().over("fund_group") > 1)
    if records.is_empty():
        return universe
    reported = universe.returns_of(records["series_id"])
    records = (
        records.join(reported["series_id"].value_counts(name="n_months"), on="series_id")
        .sort(~pl.col("is_primary"), *by_preference(settings.links, pl.col("n_months")))
        .with_columns(primary=_ID.first().over("fund_group"))
    )
    months = (
        reported.join(records.select(_ID, "primary").with_row_index("place"), on="series_id")
        .sort("place")
        .group_by(series_id="primary", month="month")
        # Assets are not added up: two vendors report the same ones.
        .agg(pl.col("ret").first(), pl.col("aum").drop_nulls().first())
    )
    merged = _merged_facts(records)
    others = universe.returns.filter(~_ID.is_in(merged["series_id"].implode()))
    kept = funds.join(records.filter(pl.col("primary") != _ID), on="series_id", how="anti")
    return replace(
        universe,
        funds=kept.update(merged, on="series_id", include_nulls=True).sort(_ID),
        returns=others.merge_sorted(months.sort(_ID, "month"), "series_id"),
    )


def _merged_facts(records: pl.DataFrame) -> pl.DataFrame:
    """Combine the status, dates and labels of each group. Its primary record comes first."""
    survives, reason = pl.col("is_survivor").any(), pl.col("exit_reason")
    # A record that ended earlier may only have been a share class that closed.
    ended_last = pl.col("last_month") == pl.col("last_month").max()
    stated = reason.filter(ended_last & (reason != "stopped_reporting")).first()
    merged = records.group_by("primary").agg(
        pl.col("first_month", "date_added").min(),
        pl.col("strategy", "manager").drop_nulls().first(),
        is_survivor=survives,
        status=BEST_STATUS,
        exit_reason=pl.when(~survives).then(pl.coalesce(stated, reason.first())),
        date_dead=pl.when(~survives).then(pl.col("date_dead").filter(ended_last).max()),
    )
    listings = earliest_listings(records, "primary")
    return merged.join(listings, on="primary").rename({"primary": "series_id"})


# When a fund with several records was listed

_MONTH = pl.col("listing_month")


def earliest_listings(records: pl.DataFrame, by: str) -> pl.DataFrame:
    """Choose `listing_month` and `listing_basis` for each group `by`, from its FUNDS rows.

    A reported or observed listing beats an assumed one, unless a record that has neither shows
    the fund to have been listed before: it had ended by then, or we had it before we saw the
    other join. Otherwise a rename would make the whole history backfill.
    """
    is_known = pl.col("listing_basis").is_in(["reported", "observed"])
    had_ended = pl.col("last_month").filter(~is_known).min().over(by) < _MONTH
    came_first = (~is_known & (pl.col("series_id") == pl.col("fund_group"))).any().over(by)
    is_late = had_ended.fill_null(False) | (came_first & (pl.col("listing_basis") == "observed"))
    trust = pl.when(~is_known).then(1).when(is_late).then(2).otherwise(0)
    ordered = records.with_columns(trust=trust).sort("trust", _MONTH, "series_id", nulls_last=True)
    return ordered.group_by(by).agg(pl.col("listing_month", "listing_basis").first())


# Where two sources give one fund different returns

_RET = pl.col("ret")
# A vendor rounds to a tenth or a hundredth of a percent, or finer than matters.
_COARSE, _FINE = 0.001, 0.0001


def source_disagreements(universe: Universe) -> pl.DataFrame:
    """Build DISAGREEMENTS: months in which two sources differ by more than their rounding.

    Records that are known to be in different currencies are not expected to agree.
    """
    funds = universe.funds.filter(pl.col("source").n_unique().over("fund_group") > 1)
    is_coarse = ((_RET / _COARSE - (_RET / _COARSE).round()).abs() < 1e-6).all().over("series_id")
    rows = (
        universe.reported_returns.join(
            funds.select("series_id", "fund_group", "source", "currency", "joined_at"),
            on="series_id",
        )
        .filter((pl.col("month") >= pl.col("joined_at")).fill_null(True))
        .with_columns(step=pl.when(is_coarse).then(_COARSE).otherwise(_FINE))
    )
    rounding = pl.max_horizontal("step", "step_other") * 0.5 + _FINE * 0.01
    found = rows.join(rows, on=["fund_group", "month"], suffix="_other").filter(
        pl.col("series_id") < pl.col("series_id_other"),
        pl.col("source").ne_missing(pl.col("source_other")),
        (pl.col("currency") == pl.col("currency_other")).fill_null(True),
        (_RET - pl.col("ret_other")).abs() > rounding,
    )
    named = found.rename({"series_id_other": "other_id", "ret_other": "other_ret"})
    return DISAGREEMENTS.conform(named).sort(DISAGREEMENTS.key)
