"""Synthetic files with a code beside each name, which be86d45 keyed otherwise than later releases.

`python -m tests.released.coded PATH/TO/hedgescore tests/data/coded/COMMIT.tar.xz` records the home
that a release makes of them.
"""

import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import polars as pl

from tests.desk import Desk, funds

LONG = {101: "Alder", 102: "Birch", 103: "Cedar"}
ACROSS = {"P1": "Damson", "P2": "Elm"}
RULES = """
[[inputs]]
match = "*sourced*"
source = "V"
[[inputs]]
match = "*given*"
name = "Given"
"""


def long(names, months=24, last="2020-12", code="scheme_code"):
    """A fund's returns follow from its code, so namesakes differ and a renamed fund does not."""
    return pl.concat(
        funds([chr(sum(map(ord, str(own))) * 7 + ord(str(own)[-1]))], months, last).select(
            pl.lit(str(own)).alias(code),
            fund_name=pl.lit(name),
            date="month",
            ret=pl.col("ret").round(6),
        )
        for own, name in names.items()
    )


def across(names, months=24, last="2020-12"):
    return long(names, months, last, "Portfolio ID").pivot("date", values="ret")


def master(names, strategy="Macro"):
    return pl.DataFrame(
        {"scheme_code": list(names), "fund_name": list(names.values()), "strategy": strategy}
    )


def files(months=24, last="2020-12"):
    def of(names, code="scheme_code"):
        return long(names, months, last, code)

    return {
        "funds/long.csv": of(LONG),
        "funds/sourced.csv": of(LONG).with_columns(currency=pl.lit("USD")),
        "funds/across.csv": across(ACROSS, months, last),
        "funds/managers.csv": of({201: "Trend", 202: "Trend"}, "AccountNo").with_columns(
            manager="M" + pl.col("AccountNo")
        ),
        "funds/short_names.csv": of({301: "Fir", 302: "Gum"}, "vehicle_id").with_columns(
            fund=pl.col("fund_name").str.to_uppercase()
        ),
        "funds/alone.csv": of({401: ""}, "Share Class ID").drop("fund_name"),
        "funds/given.csv": of({501: ""}, "security_code").drop("fund_name"),
        "master/master.csv": master(LONG),
    }


def record(executable, archive):
    with tempfile.TemporaryDirectory() as scratch:
        desk = Desk(Path(scratch) / "home")
        desk.configure(f'synthetic = true\nwindows = ["itd"]\n{RULES}')
        for name, content in files().items():
            desk.drop(name, content)
        subprocess.run(
            [executable, "run", "--received", "2021-01-10", "--home", desk.root], check=True
        )
        with tarfile.open(archive, "w:xz") as packed:
            packed.add(desk.root, "home")


if __name__ == "__main__":
    record(*sys.argv[1:])
