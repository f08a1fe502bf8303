"""The frontier and the weights of `allocate`, as one self-contained page."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from hedgescore.reports.formatting import currency_label
from hedgescore.reports.rendering import CHART_LIBRARY, render, replace_file

_METHODS = {
    "equal_weight": "Equal weight",
    "min_variance": "Minimum variance",
    "tangency": "Tangency",
    "max_omega": "Maximum Omega",
    "max_airap": "Maximum AIRAP",
    "min_modified_var": "Minimum modified VaR",
}


def write_allocation(
    path: Path,
    frontier: pl.DataFrame,
    portfolios: pl.DataFrame,
    weights: pl.DataFrame,
    assets: pl.DataFrame,
    *,
    gains: pl.DataFrame | None = None,
    answer: Sequence[str] = (),
    notes: Sequence[str] = (),
    warnings: Sequence[str] = (),
    synthetic: bool = False,
    currency: str | None = None,
) -> None:
    """Draw the FRONTIER, PORTFOLIOS, WEIGHTS and ASSETS tables, under GAINS and its answer."""
    axes = ["volatility", "expected_return"]
    methods = portfolios.select(
        "portfolio", "leverage", *axes, name=pl.col("portfolio").replace(_METHODS)
    ).to_dicts()
    held = {
        (portfolio, series): weight
        for portfolio, series, weight in weights.select("portfolio", "series_id", "weight").rows()
    }
    series = assets.select("series_id", *axes, name=pl.coalesce("name", "series_id")).to_dicts()
    for row in series:
        row["weights"] = [held.get((each["portfolio"], row["series_id"]), 0.0) for each in methods]
    page = render(
        "allocation.html",
        [CHART_LIBRARY, "common.js", "charts.js", "allocation.js"],
        standalone=True,
        synthetic=synthetic,
        currency=currency_label(currency),
        answer=answer,
        notes=notes,
        notices=[warning[0].upper() + warning[1:] for warning in warnings],
        first_month=portfolios["first_month"].min(),
        last_month=portfolios["last_month"].max(),
        data={
            "frontier": frontier.sort("line", "point").select("line", *axes).to_dicts(),
            "portfolios": methods,
            "assets": series,
            "gains": [] if gains is None else gains.drop("first_month", "last_month").to_dicts(),
        },
    )
    replace_file(path, page.encode())
