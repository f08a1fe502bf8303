"""Stand in for a holding's missing return: a linked record's, or an estimate from its peers."""

from collections.abc import Iterator

import polars as pl

from hedgescore.schemas.months import month_index
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.universe.common_labels import strategy_key

ENOUGH_PEERS, FEWEST_PEERS = 5, 3
SLOPE_MONTHS = 60
# A slope is drawn towards 1 as if by this many more months, so that a young fund's is usable.
_PRIOR_MONTHS = 12
# An estimate never writes a holding off, as nothing would then wait for its return.
_WORST = -0.99
_ID, _MONTH, _RET = pl.col("series_id"), pl.col("month"), pl.col("ret")
_COLUMNS = {"series_id": pl.String, "month": pl.Date, "ret": pl.Float64, "basis": pl.String}


def stand_ins(missing: pl.DataFrame, universe: Universe) -> pl.DataFrame:
    """Give `ret` and `basis` to each `series_id` and `month` of `missing` that can have them."""
    found, guides = [pl.DataFrame(schema=_COLUMNS)], _Guides(universe)
    for fund in universe.funds.join(missing, on="series_id", how="semi").iter_rows(named=True):
        months = missing.filter(series_id=fund["series_id"])
        for basis, returns in guides.candidates(fund):
            known = months.join(returns.select("month", "ret").drop_nulls(), on="month")
            found.append(known.with_columns(basis=pl.lit(basis)))
            if (months := months.join(known, on="month", how="anti")).is_empty():
                break
    return pl.concat(found)


class _Guides:
    """Finds what a fund's missing months can go by, and keeps each strategy's returns."""

    def __init__(self, universe: Universe) -> None:
        self._universe = universe
        self._returns: dict[str | None, pl.DataFrame] = {}

    def candidates(self, fund: dict[str, str]) -> Iterator[tuple[str, pl.DataFrame]]:
        """Yield each basis with its returns by month, the best first."""
        universe = self._universe
        records = universe.funds.filter(fund["series_id"] != _ID, fund_group=fund["fund_group"])
        is_other_currency = pl.col("currency").ne_missing(fund["currency"])
        for other in records.sort(is_other_currency, ~pl.col("is_primary"), _ID)["series_id"]:
            yield "linked", universe.returns_of([other])
        own, count = universe.returns_of([fund["series_id"]]), pl.col("count")
        strategy, group = fund["strategy"], fund["fund_group"]
        peers = self._median(strategy_key(strategy), group) if strategy else None
        if peers is not None:
            yield "estimated", _scaled(own, peers.filter(count >= ENOUGH_PEERS))
        if fund["benchmark"]:
            yield "estimated", _scaled(own, universe.returns_of([fund["benchmark"]]))
        if peers is not None:
            yield "estimated", _scaled(own, peers.filter(count >= FEWEST_PEERS))
        yield "estimated", _scaled(own, self._median(None, group).filter(count >= ENOUGH_PEERS))

    def _median(self, strategy: str | None, without: str) -> pl.DataFrame:
        """Each month's median `ret` and `count` of a strategy's other funds, or of all others."""
        if strategy not in self._returns:
            funds = self._universe.funds.filter(role="fund")
            if strategy is not None:
                labels = funds["strategy"].drop_nulls().unique()
                alike = [label for label in labels if strategy_key(label) == strategy]
                funds = funds.filter(pl.col("strategy").is_in(alike))
            records = funds.sort(~pl.col("is_primary"), _ID).select("series_id", "fund_group")
            rows = records.join(self._universe.returns, on="series_id", maintain_order="left")
            self._returns[strategy] = rows.unique(["fund_group", "month"], keep="first")
        others = self._returns[strategy].filter(pl.col("fund_group") != without)
        return others.group_by("month").agg(_RET.median(), count=pl.len())


def _scaled(own: pl.DataFrame, guide: pl.DataFrame) -> pl.DataFrame:
    """Multiply each month of a guide by the fund's slope on it, over its last months before."""
    x, y = pl.col("x"), _RET
    both = own.join(guide.select("month", x="ret"), on="month").sort("month")

    def mean(value: pl.Expr) -> pl.Expr:
        return value.rolling_mean(SLOPE_MONTHS, min_samples=1)

    n, variance = (
        pl.int_range(1, pl.len() + 1).clip(upper_bound=SLOPE_MONTHS),
        mean(x * x) - mean(x) ** 2,
    )
    fitted = pl.when(variance > 1e-10).then((mean(x * y) - mean(x) * mean(y)) / variance)
    slope = (n * fitted + _PRIOR_MONTHS) / (n + _PRIOR_MONTHS)
    slopes = both.select(since=month_index(_MONTH) + 1, slope=slope)
    months = guide.select("month", "ret", since=month_index(_MONTH)).sort("month")
    rows = months.join_asof(slopes, on="since")
    return rows.select("month", ret=(_RET * pl.col("slope").fill_null(1)).clip(_WORST))
