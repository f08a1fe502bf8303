"""A real database, delivered month by month with no rule, needs nobody.

REPLAY_MONTHS=2006-01:2012-12 replays all 84 months.
"""

import csv
import json
import os
import zlib
from datetime import datetime, timedelta
from itertools import pairwise

import pytest

from tests.flows.vendors.office import SETTINGS
from tests.flows.vendors.sources import as_csv

pytestmark = pytest.mark.slow

FIRST, LAST = os.environ.get("REPLAY_MONTHS", "2008-09:2008-12").split(":")


def table(file):
    with file.open(encoding="windows-1252", newline="") as text:
        return list(csv.DictReader(text))


def by_day(file):
    dated = (row for row in table(file) if row["date"])
    return {datetime.strptime(row["date"], "%d.%m.%Y").date(): row for row in dated}


class Export:
    """The vendor's files, as they would have been at each month's end."""

    def __init__(self, folder):
        self.levels, self.factors = by_day(folder / "mri.csv"), by_day(folder / "factordata.csv")
        self.funds = {row["secid"]: row for row in table(folder / "basedata.csv")}
        self.returns, self.listed = {}, {}
        for fund in self.funds:
            levels = [(day, row.get(fund, "-NA")) for day, row in self.levels.items()]
            returns = {
                day: float(level) / float(before) - 1
                for (_, before), (day, level) in pairwise(levels)
                if "-NA" not in (before, level)
            }
            if days := list(returns):
                # The export has no listing dates, so each is made up: within 18 months of launch.
                self.listed[fund] = days[min(zlib.crc32(fund.encode()) % 19, len(days) - 1)]
                self.returns[fund] = returns

    def known(self, month):
        """Every return that had been published, the benchmark's and the rate's too."""
        series = {fund: self.returns[fund] for fund in self.listed_by(month)}
        series["rf"] = {day: float(row["rf"]) for day, row in self.factors.items()}
        series["market"] = {d: float(r["mktrf"]) + float(r["rf"]) for d, r in self.factors.items()}
        return {(i, d): ret for i, each in series.items() for d, ret in each.items() if d <= month}

    def listed_by(self, month):
        return [fund for fund, day in self.listed.items() if day <= month]

    def dump(self, month):
        """The export's own layout: every level so far, in a column for each fund."""
        columns = ["date", *self.listed_by(month)]
        rows = [[row[c] for c in columns] for day, row in self.levels.items() if day <= month]
        return as_csv([columns, *rows])

    def master(self, month, today):
        def as_known(row):
            has_died = row["Obsolete Date"] <= str(today)
            return row if has_died else row | {"Obsolete Date": "NA", "Status": "1"}

        rows = [as_known(self.funds[fund]) for fund in self.listed_by(month)]
        return as_csv([rows[0], *(row.values() for row in rows)])


def deliveries(export, style):
    """Yield each month, with the day that its files came and their text."""
    sent = {}
    for month in (day for day in export.levels if FIRST <= f"{day:%Y-%m}" <= LAST):
        known, today = export.known(month), month + timedelta(15)
        due = {key: ret for key, ret in known.items() if style == "dumps" or key not in sent}
        files = {"master/basedata.csv": export.master(month, today)}
        for folder, name in (("benchmarks", "market"), ("riskfree", "rf")):
            rows = [(day, f"{due.pop((i, day)):.4f}") for i, day in list(due) if i == name]
            files[f"{folder}/{name}_{month:%Y-%m}.csv"] = as_csv([("date", name), *rows])
        if style == "dumps":
            files["funds/mri.csv"] = export.dump(month)
        else:
            rows = [(fund, day, f"{ret:.10f}") for (fund, day), ret in due.items()]
            files[f"funds/returns_{month:%Y-%m}.csv"] = as_csv([("secid", "date", "return"), *rows])
        sent = known
        yield month, today, files


@pytest.mark.parametrize("style", ["increments", "dumps"])
def test_ordinary_months_need_nobody(morningstar, desk, style):
    export, alarms = Export(morningstar), []
    desk.configure(SETTINGS)
    for month, today, files in deliveries(export, style):
        for file in files.items():
            desk.drop(*file)
        code = desk("run", "--received", today, expect=(0, 3)).code
        status = json.loads(desk("status", "--format", "json", expect=(0, 3)).out)
        outcome = code, status["concerns"], status["month"]
        print(style, *outcome, flush=True)
        if outcome != (0, [], f"{month:%Y-%m}"):
            alarms.append(outcome)

    assert not alarms
    assert not desk.rows("from arrivals where decision in ('held', 'refused')")
    published = {(i, day): ret for i, day, ret in desk.rows("select * exclude aum from returns")}
    known = export.known(month)
    assert published.keys() == known.keys()
    assert max(abs(ret - known[key]) for key, ret in published.items()) < 1e-9
    print(f"\n{style}: {len(export.listed_by(month))} funds, {len(published):,} returns")
