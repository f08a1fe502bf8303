"""Split a portfolio's return, volatility and CVaR among its holdings."""

import polars as pl

from hedgescore.schemas.portfolios import CONTRIBUTIONS
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.measures.engine.graph import NEGLIGIBLE
from hedgescore.transforms.measures.moments import ROOT_12

_WINDOW = ("portfolio", "window_name")
_TAIL_PERCENT = 5


def contributions(
    holdings: pl.DataFrame, windows: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    """Build the CONTRIBUTIONS table. `windows` has the portfolios' rows of `scores`.

    Each figure is a weighted sum of the portfolio's monthly returns. The same weights on a
    holding's monthly contributions give its part, and so the parts add up.
    """
    scored, part = holdings.drop_nulls("contribution"), pl.col("contribution")
    moved = pl.col("currency_contribution")
    months = (
        windows.filter(n_missing_months=0)
        .select("window_name", "window_start", "window_end", portfolio="series_id")
        .join(scored.group_by("portfolio", "month").agg(r=part.sum()), on="portfolio")
        .filter(pl.col("month").is_between("window_start", "window_end"))
        .sort(*_WINDOW, "month")
    )
    by_month = _month_weights(1 if settings.std_dev == "sample" else 0)
    months = months.select(
        *_WINDOW, "month", **{name: each.over(_WINDOW) for name, each in by_month.items()}
    )

    def summed(value: pl.Expr, name: str) -> pl.Expr:
        return pl.when(pl.col(name).count() > 0).then((value * pl.col(name)).sum()).alias(name)

    def share(name: str) -> pl.Expr:
        whole = pl.col(name).sum().over(_WINDOW)
        return pl.when(whole > NEGLIGIBLE).then(pl.col(name) / whole)

    return CONTRIBUTIONS.conform(
        months.join(scored, on=["portfolio", "month"], maintain_order="left")
        .group_by(*_WINDOW, "series_id", "name")
        .agg(
            summed(pl.col("weight"), "mean_weight"),
            *(summed(part, name) for name in ("total_return", "volatility", "cvar_historical_95")),
            currency_return=pl.when(moved.count() > 0).then((moved * pl.col("total_return")).sum()),
        )
        .sort(CONTRIBUTIONS.key, nulls_last=True)
        .with_columns(volatility_share=share("volatility"), cvar_share=share("cvar_historical_95"))
    )


def _month_weights(ddof: int) -> dict[str, pl.Expr]:
    r, n = pl.col("r"), pl.len()
    per_deviation = ROOT_12 * (r - r.mean()) / (n - ddof) / r.std(ddof)
    count = (n * _TAIL_PERCENT + 99) // 100
    # Months that tie for the last places in the tail share them.
    first, last = r.round(12).rank("min").cast(pl.Int64), r.round(12).rank("max").cast(pl.Int64)
    in_tail = ((count - first + 1) / (last - first + 1)).clip(0, 1)
    return {
        "mean_weight": 1 / n,
        "total_return": (1 + r).cum_prod().shift(fill_value=1),
        "volatility": pl.when(r.std(0) > NEGLIGIBLE).then(per_deviation).when(n > 1).then(0.0),
        "cvar_historical_95": -in_tail / count,
    }
