"""Simulate a vendor that sends its whole database every month, revising some estimates."""

from datetime import date, timedelta
from pathlib import Path

import polars as pl

from benchmarks.timing import backdate_files
from benchmarks.workload import Workload


def drop_dump(data: Workload, month: date, inbox: Path) -> date:
    """Put the month's files in an inbox, over the last ones. Gives the day on which they came."""
    is_estimate = (pl.col("month") == month) & pl.col("series_id").str.ends_with("0")
    returns = data.returns.filter(pl.col("month") <= month)
    files = {
        "funds": returns.with_columns(ret=(pl.col("ret") + 0.001 * is_estimate).round(6)),
        "master": data.master.filter(pl.col("date_added") <= month),
    }
    for folder, frame in files.items():
        frame.write_csv(inbox / folder / f"{folder}.csv")
    backdate_files(inbox)
    return month + timedelta(10)
