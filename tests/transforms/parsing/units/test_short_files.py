"""A file of one month, or a few, for many funds is judged by its whole column."""

import numpy as np
import polars as pl
import pytest

from tests.support import noise
from tests.transforms.parsing.support import read, refusal

DAYS = ["2009-03-31", "2009-04-30", "2009-05-31"]


def written(rows, layout, header="Return"):
    """`rows` has `id`, `date` and `value`."""
    if layout == "wide":
        return rows.pivot("id", index="date").write_csv()
    if layout == "across":
        return rows.pivot("date", index="id").write_csv()
    return rows.rename({"value": header}).write_csv()


def funds(*months):
    return pl.concat(
        pl.DataFrame({"id": [f"Fund {n:03}" for n in range(len(each))], "date": day, "value": each})
        for day, each in zip(DAYS, np.array(months, dtype=float), strict=False)
    )


def assert_read(parsed, rows, scale):
    expected = rows.sort("id", "date")["value"] / scale
    assert parsed.returns["ret"].to_list() == pytest.approx(expected.to_list(), abs=1e-12)


@pytest.mark.parametrize("layout", ["long", "wide"])
@pytest.mark.parametrize("scale", [1, 100])
@pytest.mark.parametrize(("count", "months"), [(3, 1), (12, 1), (200, 1), (200, 2), (200, 3)])
def test_a_great_month_or_a_steady_pair_is_no_price(layout, scale, count, months):
    percents = [[31 + at / 2, -2.1, 1.5, *noise(count - 3, at, 2, 4)] for at in range(months)]
    rows = funds(*np.round(percents, 2) * scale / 100)
    parsed = read(written(rows, layout))
    assert_read(parsed, rows, scale)
    assert parsed.warnings == ()


def test_a_month_in_which_every_fund_gains_is_read_under_its_header():
    rows = funds([5.2, 7.9, 4.4, 28, 6.1, 9.3, 12.5])
    assert_read(read(written(rows, "long")), rows, 100)


@pytest.mark.parametrize("base", [1, 10, 100])
def test_one_month_of_navs_is_not_taken_for_returns(base):
    rows = funds(np.round(base * np.add(noise(40, 1, 0.1, 0.15), 1), 3))
    assert "--units level" in refusal(written(rows, "wide")).remedy


@pytest.mark.parametrize("base", [10, 100])
def test_two_months_of_navs_give_one_of_returns(base):
    before = np.round(base * np.add(noise(40, 1, 0.1, 0.15), 1), 3)
    returns = np.array(noise(40, 2))
    parsed = read(written(funds(before, before * (1 + returns)), "long", "NAV"))
    assert parsed.returns["ret"].to_list() == pytest.approx(returns)


def test_a_header_is_checked_against_the_whole_column():
    decimals = funds([0.65, *np.round(noise(40), 4)])
    assert refusal(written(decimals, "long", "Return (%)")).code == "header_contradicted"
    assert_read(read(written(decimals, "long", "Return (decimal)")), decimals, 1)


def test_an_index_level_beside_a_months_returns_is_not_read_as_one():
    error = refusal("Date,Alder,Birch,Cedar,World\n2009-03-31,1.2,-0.8,2.4,797.87\n")
    assert (error.code, error.column) == ("outlier_in_column", "World")


@pytest.mark.parametrize("layout", ["long", "wide"])
@pytest.mark.slow
def test_each_month_of_a_real_database_in_the_crisis(morningstar, layout):
    levels = pl.read_csv(
        morningstar / "mri.csv", null_values="-NA", infer_schema_length=None, try_parse_dates=True
    )
    change = pl.exclude("date").cast(pl.Float64).pct_change()
    percents = levels.sort("date").with_columns((change * 100).round(2))
    rows = percents.unpivot(index="date", variable_name="id").drop_nulls()
    months = rows.filter(pl.col("date").dt.year().is_in([2008, 2009])).partition_by("date")
    assert len(months) == 24
    for month in months:
        assert_read(read(written(month, layout)), month, 100)


@pytest.mark.parametrize(("scale", "code"), [(100, -100), (100, 999), (1, -1)])
def test_a_sentinel_that_several_funds_share_is_refused(scale, code):
    returns = list(np.round(np.multiply(noise(35), scale), 4))
    text = written(funds([*returns, code, code, code]), "long")
    assert refusal(text).code == "sentinel_value"
    assert_read(read(text, blanks=str(code)), funds(returns), scale)


@pytest.mark.parametrize("navs", [[13.36, 10.4, 12.53, 8.55, 31.2], [9.4, 8.55, 108.21, 6.49]])
def test_one_month_of_navs_is_refused_even_if_headed_return(navs):
    assert "--units level" in refusal(written(funds(navs), "long", "Return")).remedy


def test_one_month_in_basis_points_is_refused_for_its_size():
    rows = funds([120, -45, 35, 230, 80])
    assert "--units bps" in refusal(written(rows, "long")).remedy
    assert_read(read(written(rows, "long"), units="bps"), rows, 10_000)


def test_one_great_month_in_a_database_of_decimals_raises_no_alarm():
    rows = funds([0.72, *np.round(noise(60), 4)])
    assert read(written(rows, "long")).warnings == ()


@pytest.mark.parametrize(("quiet", "is_refused"), [(1, False), (6, True)])
def test_only_a_stray_fund_in_other_units_leaves_a_database_readable(quiet, is_refused):
    columns = [np.round(np.multiply(noise(6, seed), 100), 2) for seed in range(60)]
    columns += [[0.02, -0.01, 0.03, -0.02, 0.01, -0.03]] * quiet
    rows = [["Date", *(f"F{n}x" for n in range(len(columns)))]]
    rows += [[f"2009-0{at}", *row] for at, row in enumerate(np.transpose(columns), 1)]
    text = "\n".join(",".join(map(str, row)) for row in rows)
    if is_refused:
        assert refusal(text).code == "other_units_than_table"
    else:
        assert read(text).issues.filter(kind="doubtful_series").height == 1
