"""A real vendor's database, dropped in an inbox as it was exported."""

import json
import os
import shutil
import time
from pathlib import Path

import polars as pl
import pytest
from scipy import stats

from hedgescore.schemas.options import ReadOptions
from hedgescore.transforms.parsing import parse

pytestmark = pytest.mark.slow

FORMS = {
    "csv": {"mri.csv": "funds", "basedata.csv": "master", "factordata.csv": "factors"},
    "xlsx": {"export.xlsx": "funds", "factordata.csv": "factors"},
}


def check(morningstar, returns, funds):
    expected = json.loads((morningstar / "expected.json").read_text())
    assert (funds.height, returns.height) == (expected["series"], expected["returns"])
    assert funds["strategy"].n_unique() == expected["strategies"]
    assert funds["manager"].drop_nulls().n_unique() == expected["managers"]
    means = dict(returns.group_by("series_id").agg(pl.col("ret").mean()).rows())
    for series_id, mean in expected["mean_return"].items():
        assert means[series_id] == pytest.approx(mean, abs=1e-7)
    return expected


def test_the_workbook_gives_what_the_two_csv_files_give(morningstar):
    book, levels, master = (
        parse((morningstar / name).read_bytes(), name, ReadOptions())
        for name in ("export.xlsx", "mri.csv", "basedata.csv")
    )
    for returns, funds in ((book.returns, book.master), (levels.returns, master.facts)):
        check(morningstar, returns, funds.join(returns, on="series_id", how="semi"))
    described = ("series_id", "strategy", "status", "date_dead")
    assert book.master.select(described).equals(master.facts.select(described))


@pytest.mark.parametrize("form", FORMS)
def test_a_run_needs_only_the_risk_free_series(morningstar, desk, form):
    for name, folder in FORMS[form].items():
        path = shutil.copyfile(morningstar / name, desk.home.inbox / folder / name)
        os.utime(path, (time.time() - 60,) * 2)
    desk("run", "--risk-free", "rf")
    funds = desk.sql("from funds")
    returns = desk.sql("from returns semi join funds using (series_id)")
    expected = check(morningstar, returns, funds)
    assert funds.filter(status="dead").height == expected["dead"]
    fits = desk.sql("from factor_fits where model = 'carhart' and estimate is not null")
    assert set(fits["term"]) == {"alpha", "mktrf", "smb", "hml", "umd"}

    bias = desk.sql("from biases where strategy = 'all' and period = 'all'")["survivorship_bias"]
    assert bias.item() == pytest.approx(expected["survivorship_bias_before_linking"], abs=1e-4)
    tested = desk.sql("from skill where window_name in ('36m', '60m', '120m', 'itd')")
    manual = (Path(__file__).parents[2] / "docs/ranks.md").read_text()
    for (window,), rows in tested.group_by("window_name"):
        q = stats.false_discovery_control(rows["p_value"])
        counts = len(rows), (rows["p_value"] <= 0.05).sum(), (q <= 0.1).sum()
        assert f"| `{window}` | {' | '.join(map(str, counts))} |" in manual
        assert rows["q_value"].to_list() == pytest.approx(q)
