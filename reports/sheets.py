"""The data of fund sheets. One page draws any fund, from a file that holds a batch of them."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from hedgescore.reports.audit import Audit
from hedgescore.reports.edition import BASES, Edition
from hedgescore.reports.encoding import columns_json, object_json, rounded
from hedgescore.reports.labels import event_title
from hedgescore.reports.league_data import shown_percentile
from hedgescore.reports.records import disagreements, other_records
from hedgescore.schemas.months import month_index
from hedgescore.schemas.universe import MASTER_NUMBERS
from hedgescore.transforms.peers.ranks import why_unranked
from hedgescore.transforms.peers.skill import luck_label

FUNDS_PER_FILE = 50

_MOST_ISSUES = 12
_MONTH_NUMBER = month_index(pl.col("month"))


def sheet_values(edition: Edition) -> dict[str, Any]:
    """What the sheet's script needs, whatever the fund."""
    settings, universe = edition.snapshot.settings, edition.universe
    rates = {
        currency or "": dict(universe.rate_in(currency).select(_MONTH_NUMBER, "ret").rows())
        for currency in [None, *universe.funds["rate_currency"].drop_nulls().unique().sort()]
    }
    return edition.script_values(edition.measures) | {
        "funds_per_file": FUNDS_PER_FILE,
        "risk_free": rates,
        "events": {name: event_title(name) for name in settings.events},
        "lost_degrees": 1 if settings.std_dev == "sample" else 0,
        "omega_thresholds": sorted(settings.omega_thresholds),
        "gsra_weights": settings.gsra_weights.model_dump(),
    }


def sheet_files(edition: Edition, audit: Audit) -> Iterator[tuple[str, str]]:
    """The name and the JSON of each batch."""
    tables = {
        name: rows.sort("fund", maintain_order=True) for name, rows in _tables(edition, audit)
    }
    benchmarks = _benchmarks(edition)
    for batch, first in enumerate(range(0, edition.funds.height, FUNDS_PER_FILE)):
        parts = {}
        for name, rows in tables.items():
            start, stop = rows["fund"].search_sorted(pl.Series([first, first + FUNDS_PER_FILE]))
            parts[name] = rows[start:stop]
        yield f"sheets-{batch}", _json(parts, benchmarks)


def one_sheet(edition: Edition, audit: Audit, fund: int) -> str:
    """The JSON of a batch that holds one fund, and nothing of any other."""
    parts = {name: rows.filter(fund=fund) for name, rows in _tables(edition, audit)}
    return _json(parts, _benchmarks(edition))


def _json(parts: dict[str, pl.DataFrame], benchmarks: pl.DataFrame) -> str:
    used = benchmarks.filter(pl.col("series_id").is_in(parts["facts"]["benchmark"].implode()))
    tables = parts | {"benchmarks": used}
    return object_json({name: columns_json(rows) for name, rows in tables.items()})


def _benchmarks(edition: Edition) -> pl.DataFrame:
    return _histories(edition.universe.returns_of(edition.funds["benchmark"].unique()))


def _histories(returns: pl.DataFrame) -> pl.DataFrame:
    # Finer than the scores, because the browser compounds these.
    months = returns.select("series_id", pl.col("ret").round(10), month=_MONTH_NUMBER)
    return months.group_by("series_id", maintain_order=True).agg("month", "ret")


def _tables(edition: Edition, audit: Audit) -> Iterator[tuple[str, pl.DataFrame]]:
    yield "facts", edition.funds.drop(MASTER_NUMBERS)
    table = edition.snapshot.table
    by_series = {
        "returns": _histories(edition.universe.returns),
        "scores": _scores(edition),
        "bases": _other_bases(edition),
        "peers": _peers(table("ranks")),
        "factors": _factors(table("factor_fits")),
        "drawdowns": rounded(table("drawdowns").drop("depth_rank")),
        "events": rounded(
            table("event_scores").select(
                "series_id", "event", "event_start", "event_end", "total_return", "max_drawdown"
            )
        ),
        "issues": _issues(audit.issues),
        "records": other_records(edition),
        "disagreements": disagreements(edition),
    }
    for name, rows in by_series.items():
        yield name, edition.numbered(rows)


def _values(measures: list[str]) -> pl.Expr:
    return pl.concat_list(pl.col(measures).cast(pl.Float64))


def _scores(edition: Edition) -> pl.DataFrame:
    peer_tables, key = edition.peer_tables, ["series_id", "window_name"]
    reasons = (why_unranked(name, peer_tables.settings) for name in edition.headline)
    beside = (
        peer_tables.cautions_of_each().group_by(key).agg(cautions="detail"),
        peer_tables.skill.select(*key, "q_value", "shrunk_sharpe", luck=luck_label()),
    )
    rows = peer_tables.scores.with_columns(unranked=pl.concat_list(reasons))
    for each in beside:
        rows = rows.join(each, on=key, how="left", maintain_order="left")
    return rounded(rows).select(
        *key,
        *("window_start", "window_end", "unranked", "q_value", "shrunk_sharpe", "luck"),
        pl.col("cautions").fill_null([]),
        values=_values(edition.measures),
    )


def _other_bases(edition: Edition) -> pl.DataFrame:
    return pl.concat(
        rounded(
            edition.snapshot.table(table).select(
                "series_id", "window_name", *dict.fromkeys(["n_months", *edition.headline])
            )
        ).select(
            "series_id",
            "window_name",
            "n_months",
            basis=pl.lit(basis),
            values=_values(edition.headline),
        )
        for basis, (_, table) in BASES.items()
        if table != "scores"
    )


def _peers(ranks: pl.DataFrame) -> pl.DataFrame:
    """A row for each window and peer group, with a list of its standings."""
    peer_tables = ranks.select(
        "series_id",
        "window_name",
        "measure",
        "rank",
        "peer_count",
        percentile=shown_percentile(),
        is_all=pl.col("peer_group") == "all",
    )
    return peer_tables.group_by("series_id", "window_name", "is_all", maintain_order=True).all()


def _factors(fits: pl.DataFrame) -> pl.DataFrame:
    return (
        rounded(fits)
        .group_by("series_id", "window_name", "model", maintain_order=True)
        .agg("term", "estimate", "t_stat_newey_west", pl.col("r_squared", "n_months").first())
    )


def _issues(issues: pl.DataFrame) -> pl.DataFrame:
    return issues.group_by("series_id", maintain_order=True).agg(
        pl.col("month", "kind", "detail").head(_MOST_ISSUES), count=pl.len()
    )
