"""Record this checkout as a release: `python -m tests.released.record FOLDER`."""

import json
import sys
import tarfile
import tempfile
from pathlib import Path

import polars as pl

from hedgescore.flows.server.temporary import prefect_server
from tests.desk import Desk, funds, restated
from tests.released import names


def live_through_a_quarter(desk):
    """A restatement, a retraction, a backfill, a rerun, a refused file and a held one."""
    desk.configure('synthetic = true\nwindows = ["12m", "itd"]')
    desk.drop("master/master.csv", "series_id,strategy,date_added\na,Macro,2019-06-15\n")
    for month, received in [("2020-10", "2020-11-10"), ("2020-11", "2020-12-10")]:
        returns = restated(funds(last=month), "b", "2020-07", int(month[-2:]) / 1000)
        bills = funds(["rate"], last=month).with_columns(pl.col("ret").abs() / 20)
        desk.drop(f"funds/{month}.csv", returns)
        desk.drop("benchmarks/market.csv", funds(["market"], last=month))
        desk.drop("riskfree/bills.csv", bills)
        desk("run", "--received", received)
    desk.drop("funds/correction.csv", restated(funds("c", 3, "2020-11"), "c", "2020-10", 0.25))
    desk("run", "--received", "2020-12-15")
    desk("retract", "correction.csv", "--reason", "a typing slip")
    desk("backfill", "--from", "2020-09", "--to", "2020-09")
    desk("score", "--known-at", "2020-11-30")
    desk.drop("funds/broken.csv", "series_id,month,ret\nx,2020-10-31,0.01\nx,2020-11-30,oops\n")
    desk.drop("funds/other_vendor.csv", funds("z").with_columns(series_id=pl.lit("a")))
    desk("run", expect=3)


def record(folder):
    folder.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        desk = Desk(Path(scratch) / "home")
        live_through_a_quarter(desk)
        offered = names.offered(desk.home.warehouse)
        (folder / "names.json").write_text(json.dumps(offered, indent=1) + "\n")
        with tarfile.open(folder / "home.tar.xz", "w:xz") as archive:
            archive.add(desk.root, "home")


if __name__ == "__main__":
    with prefect_server():
        record(Path(sys.argv[1]))
