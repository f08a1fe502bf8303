"""A portfolio as it is weighted today, and the history that those weights would have had."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

import polars as pl

from hedgescore.schemas.errors import DataError
from hedgescore.schemas.portfolios import IS_SERIES
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.analysis.comparison.prospects import TrackRecords, add_prospects
from hedgescore.transforms.analysis.stress.tables import stress_tables

# A month counts if so much of the weight reported. A small young holding must not hide a crisis.
_MOST_REPORTED = 0.8
_ID, _DATE, _MONTH, _WEIGHT = map(pl.col, ("series_id", "date", "month", "weight"))


def todays_weights(
    weights: pl.DataFrame, holdings: pl.DataFrame, *, may_guess: bool = True
) -> pl.DataFrame:
    """List each portfolio's latest WEIGHTS, or those that its HOLDINGS have since drifted to.

    The columns are `portfolio`, `series_id`, `name`, `weight`, and the `month` that they are of.
    Unless it `may_guess`, drift and flows stop at a month that waits for a late fund.
    """
    if may_guess:
        holdings = holdings.with_columns(pl.coalesce("end_weight", "flash_weight"))
    columns = ("portfolio", "series_id", "name")
    given = weights.filter(_DATE.max().over("portfolio") == _DATE)
    since = given.group_by("portfolio").agg(since=_DATE.max())
    drift = holdings.drop_nulls("end_weight").join(
        since, "portfolio", "left", maintain_order="left"
    )
    drift = drift.filter(pl.col("since").fill_null(date.min) <= _DATE)
    drift = drift.filter(_MONTH.max().over("portfolio") == _MONTH)
    rows = [
        drift.select(*columns, "month", weight="end_weight"),
        given.join(drift, "portfolio", "anti").select(
            *columns, month=_DATE.dt.month_end(), weight=_WEIGHT
        ),
    ]
    return pl.concat(rows).filter(_WEIGHT != 0).sort(columns, nulls_last=True)


def require_holdings(universe: Universe, weights: pl.DataFrame, names: Iterable[str]) -> None:
    """Refuse a portfolio among `names` that has no weights today."""
    empty = set(universe.funds.filter(role="portfolio")["series_id"]) - set(weights["portfolio"])
    for name in filter(empty.__contains__, names):
        raise DataError(f"{name!r} holds nothing now", "Give it new weights, or name another")


def with_todays_weights(
    universe: Universe, weights: pl.DataFrame, names: Iterable[str], settings: Settings
) -> tuple[Universe, list[str]]:
    """Give each portfolio among `names` the returns of today's weights, rebalanced monthly.

    Also return a sentence for each, that says so.
    """
    names, said = list(dict.fromkeys(names)), []
    require_holdings(universe, weights, names)
    for name in names:
        own = universe.funds.filter(series_id=name)
        if (held := weights.filter(portfolio=name)).is_empty():
            continue
        returns, stand_in = _history(held, universe, next(iter(own["rate_currency"]), None))
        if returns.is_empty():
            cause = (
                f"the holdings of {name!r} share no month with one another and the risk-free rate"
            )
            raise DataError(
                cause, "Supply their returns, or give weights without those that have none"
            )
        others = replace(universe.only(_ID.ne(name)), returns=universe.returns.filter(name != _ID))
        records = TrackRecords("", returns.with_columns(series_id=pl.lit(name)))
        universe = add_prospects(others, records, "portfolio", settings)
        kept = own.drop("first_month", "last_month")
        universe = replace(universe, funds=universe.funds.update(kept, on="series_id").sort(_ID))
        said.append(
            f"{name!r} is taken at its weights of {held['month'][0]:%B %Y}, over the "
            f"{len(returns)} months of its holdings from {returns['month'][0]:%B %Y} to "
            f"{returns['month'][-1]:%B %Y}{stand_in}."
        )
    return universe, said


def _history(
    held: pl.DataFrame, universe: Universe, rate_currency: str | None
) -> tuple[pl.DataFrame, str]:
    invested = held.filter(IS_SERIES).select(_ID, _WEIGHT)
    gross, net = float(invested["weight"].abs().sum()), float(invested["weight"].sum())
    months = (
        universe.returns.join(invested, on="series_id")
        .group_by("month")
        .agg(
            earned=(_WEIGHT * pl.col("ret")).sum(),
            typical=(_WEIGHT.abs() * pl.col("ret")).sum() / _WEIGHT.abs().sum(),
            net=_WEIGHT.sum(),
            reported=_WEIGHT.abs().sum() / gross,
        )
    )
    whole, months = (
        months.filter(pl.col("reported") > share - 1e-9) for share in (1, _MOST_REPORTED)
    )
    ret = pl.col("earned") + (net - pl.col("net")) * pl.col("typical")
    rates = universe.rate_in(rate_currency).select("month", rate="ret")
    if invested.is_empty():
        return rates.rename({"rate": "ret"}), ""
    if abs(1 - net) > 1e-9:
        months, ret = months.join(rates, on="month"), ret + (1 - net) * pl.col("rate")
    filled = len(months.join(whole, on="month", how="anti"))
    stand_in = f". In {filled} of them, a holding with no return earns what the others did"
    return months.select("month", ret=ret.clip(-1)).sort("month"), stand_in * bool(filled)


def stress_before_and_after(
    universe: Universe,
    settings: Settings,
    weights: pl.DataFrame,
    before: list[tuple[str, float]],
    after: list[tuple[str, float]],
) -> pl.DataFrame:
    """Stress two sets of holdings, looking through any portfolio to its `weights` of today."""
    rows = [(side, *each) for side, held in (("before", before), ("after", after)) for each in held]
    sides = pl.DataFrame(
        rows, {"side": pl.String, "portfolio": pl.String, "share": pl.Float64}, orient="row"
    )
    through = sides.join(weights, on="portfolio", how="left", maintain_order="left").select(
        portfolio="side",
        series_id=pl.when(_WEIGHT.is_null()).then("portfolio").otherwise(_ID),
        weight=pl.col("share") * _WEIGHT.fill_null(1),
    )
    held = through.group_by("portfolio", _ID, maintain_order=True).agg(_WEIGHT.sum())
    # Cash earns the rate of the first holding, or of the stored portfolio.
    own = universe.funds.filter(series_id=before[0][0])
    aliases = [own.with_columns(series_id=pl.lit(side)) for side in ("before", "after")]
    universe = replace(universe, funds=pl.concat([universe.funds, *aliases]))
    found = stress_tables(universe, settings, [], held.filter(_WEIGHT != 0))[0]
    expected = pl.col("expected_return")
    both = found.filter(series_id="before").join(
        found.filter(series_id="after"), on="scenario", suffix="_after", maintain_order="left"
    )
    return both.select(
        "scenario",
        before=expected,
        after="expected_return_after",
        change=pl.col("expected_return_after") - expected,
        low_before="low",
        low_after="low_after",
        note="note_after",
    )
