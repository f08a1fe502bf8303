"""The comparison page: a standalone file, or a page of the site for the selected funds."""

from pathlib import Path
from typing import Any

import polars as pl

from hedgescore.reports import formatting
from hedgescore.reports.formatting import describe_measure, measure_title
from hedgescore.reports.rendering import CHART_LIBRARY, refuse_to_overwrite, render, replace_file
from hedgescore.schemas.months import month_index
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.analysis.comparison.compare import Comparison

# The site works these out in the browser, for months that no snapshot has scored.
FIGURES = (
    "total_return",
    "annual_return",
    "volatility",
    "sharpe_ratio",
    "sharpe_ratio_arithmetic",
    "sortino_ratio",
    "omega_ratio",
    "airap",
    "max_drawdown",
    "longest_drawdown_months",
    "pain_index",
    "calmar_ratio",
    "worst_month",
    "positive_share",
    "beta",
    "alpha",
)
SCRIPTS = [CHART_LIBRARY, "common.js", "charts.js", "series.js", "shared_months.js", "compare.js"]


def format_measure(measure: str, value: float | None) -> str | None:
    return None if value is None else formatting.measure_formatter(measure)(value).replace("−", "-")


def script_values(settings: Settings) -> dict[str, Any]:
    """Gather the measures and settings that the comparison page's script needs."""
    return {
        "figures": [describe_measure(name) for name in FIGURES],
        "mar": settings.mar,
        "risk_aversion": settings.risk_aversion,
        "lost_degrees": 1 if settings.std_dev == "sample" else 0,
        "omega_thresholds": sorted(settings.omega_thresholds),
    }


def write_comparison(path: Path, found: Comparison, snapshot_label: str | None) -> None:
    refuse_to_overwrite(path)
    months = found.returns.select(month_index(pl.col("month")).unique(maintain_order=True))
    compared = {
        "months": months.to_series().to_list(),
        "series": [_series(found, row) for row in found.scores.iter_rows(named=True)],
        "pairs": found.pairs.to_dicts(),
        "notes": found.notes,
        "further": [describe_measure(name) for name in _other_headline_measures(found)],
        "common": found.cautions.filter(pl.col("series_id").is_null())["detail"].to_list(),
    }
    page = render(
        "compare.html",
        SCRIPTS,
        standalone=True,
        synthetic=found.settings.synthetic,
        currency=formatting.currency_label(found.settings.currency_basis, found.scores["currency"]),
        as_of=found.scores["window_end"][0],
        snapshot_label=snapshot_label,
        data=script_values(found.settings) | {"compared": compared},
    )
    replace_file(path, page.encode())


def _other_headline_measures(found: Comparison) -> list[str]:
    return [name for name in found.settings.headline_measures if name not in FIGURES]


def _series(found: Comparison, row: dict[str, Any]) -> dict[str, Any]:
    series_id = row["series_id"]
    placings = [
        {
            "among": f"{each['peer_group']} funds, {formatting.month(each['window_start'])} to "
            f"{formatting.month(each['window_end'])}",
            "title": measure_title(each["measure"]),
            **{key: each[key] for key in ("rank", "peer_count", "percentile", "reason")},
        }
        for each in found.placings.filter(series_id=series_id).iter_rows(named=True)
    ]
    return {
        "series_id": series_id,
        "name": row["name"],
        "is_benchmark": series_id == found.benchmark,
        "returns": found.returns.filter(series_id=series_id)["ret"].to_list(),
        "score": {name: row[name] for name in FIGURES},
        "further": {name: row[name] for name in _other_headline_measures(found)},
        "is_ruined": series_id == found.levered and row["volatility"] is None,
        "cautions": found.cautions.filter(series_id=series_id)["detail"].to_list(),
        "placings": placings,
    }
