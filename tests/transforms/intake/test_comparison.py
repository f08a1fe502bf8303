"""What a reading would change, on synthetic funds, and whether that holds its file."""

from datetime import date

import polars as pl
import pytest

from hedgescore.transforms.intake.comparison import CHECKS, Comparison
from tests.support import noise, series

RET, MONTH, ID = pl.col("ret"), pl.col("month"), pl.col("series_id")
NOVEMBER, DECEMBER = date(2020, 11, 30), date(2020, 12, 31)
NO_FACTS = pl.DataFrame(schema=dict.fromkeys(("series_id", "field", "old", "value"), pl.String))


def database(count, seed=0):
    whole = (series(noise(60, seed + n), f"f{n:02}") for n in range(count))
    return pl.concat(whole).with_columns(RET.round(4))


def held_for(incoming, stored, facts=NO_FACTS, role="fund", **more):
    ends = {"first_month": MONTH.min(), "last_month": MONTH.max(), "last_sent_from": MONTH.min()}
    feed = stored.group_by("series_id").agg(**ends)
    ids = {*incoming["series_id"], *facts["series_id"]}
    new = ids - set(stored["series_id"])
    comparison = Comparison(role, incoming, stored, facts, feed, ids, new, **more)
    return next((check.code for check in CHECKS if check.finds(comparison)), None)


def where(condition, ret):
    return pl.when(condition).then(ret).otherwise(RET).alias("ret")


ONE, MANY = database(1), database(40)
BEFORE, LATEST = MANY.filter(MONTH < DECEMBER), MANY.filter(month=DECEMBER)


@pytest.mark.parametrize(
    ("incoming", "code"),
    [
        pytest.param(database(1, 9), "rewrite", id="another fund"),
        pytest.param(database(1, 9).tail(14), "rewrite", id="another, younger fund"),
        pytest.param(ONE.with_columns(RET - 0.001), "rewrite", id="new fees throughout"),
        pytest.param(ONE.tail(3).with_columns(RET / 100), "rescale", id="a unit slip"),
        pytest.param(ONE.with_columns(series_id=pl.lit("x")), "new_ids", id="a new id"),
        pytest.param(ONE.tail(12).with_columns(RET - 0.001), None, id="an audited year"),
        pytest.param(ONE.tail(1).with_columns(RET + 0.02), None, id="an estimate made final"),
        pytest.param(ONE.tail(1).with_columns(RET / 100), None, id="one typo mended"),
        pytest.param(ONE.with_columns(RET + 0.00004), None, id="other rounding"),
    ],
)
def test_one_fund(incoming, code):
    assert held_for(incoming, ONE) == code


@pytest.mark.parametrize(
    ("incoming", "code"),
    [
        pytest.param(MANY, None, id="the next dump"),
        pytest.param(LATEST, None, id="the next month"),
        pytest.param(LATEST.with_columns(ID.replace("f07", "f7")), "new_ids", id="a lost zero"),
        pytest.param(LATEST.with_columns(ID.replace("f07", "F07")), "new_ids", id="a capital"),
        pytest.param(LATEST.with_columns(ID.replace("f07", "f70")), None, id="a launch"),
        pytest.param(LATEST.with_columns(RET.abs() * -4 - 0.03), None, id="a crash"),
        pytest.param(LATEST.with_columns((RET / 5).round(4)), None, id="a quiet month"),
        pytest.param(
            MANY.with_columns(where(MONTH == NOVEMBER, RET + 0.002)), None, id="finals for all"
        ),
        pytest.param(
            MANY.with_columns(where(ID == "f01", RET - 0.001)), None, id="one fund's new fees"
        ),
        pytest.param(
            BEFORE.filter(month=NOVEMBER).head(4).with_columns(-RET), None, id="four corrections"
        ),
        pytest.param(
            pl.concat([LATEST.head(25), LATEST.tail(15).with_columns(ID + "x")]),
            None,
            id="deaths and launches",
        ),
        pytest.param(BEFORE.filter(MONTH < NOVEMBER), None, id="an old dump that agrees"),
        pytest.param(LATEST.with_columns(ret=0.0), "repeated", id="placeholders"),
        pytest.param(LATEST.with_columns(RET * 100), "rescale", id="a month in percent"),
        pytest.param(LATEST.with_columns(RET / 100), "rescale", id="a month divided twice"),
        pytest.param(
            MANY.with_columns(where(MONTH == DECEMBER, RET * 100)), "rescale", id="only the newest"
        ),
        pytest.param(
            BEFORE.filter(month=NOVEMBER).with_columns(RET / 100), "rescale", id="one month again"
        ),
        pytest.param(LATEST.with_columns(month=NOVEMBER), "rewrite", id="under last month's date"),
        pytest.param(MANY.with_columns(where(ID == "f01", -RET)), "rewrite", id="an id reused"),
        pytest.param(
            MANY.filter(MONTH.dt.year() == 2020).with_columns(RET + 0.002),
            "rewrite",
            id="a year gross of fees",
        ),
        pytest.param(
            BEFORE.filter(month=NOVEMBER).with_columns(month=DECEMBER), "repeated", id="stale"
        ),
        pytest.param(
            BEFORE.filter(MONTH < NOVEMBER).with_columns(where(pl.int_range(pl.len()) == 5, 0.03)),
            "outdated",
            id="an old dump that undoes a restatement",
        ),
        pytest.param(LATEST.with_columns(ID + "x"), "new_ids", id="new ids"),
    ],
)
def test_a_database(incoming, code):
    assert held_for(incoming, BEFORE) == code


def test_the_same_bytes_cannot_mend_a_typo_and_given_units_settle_the_scale():
    assert held_for(ONE.tail(1).with_columns(RET / 100), ONE, is_read_again=True) == "rescale"
    assert held_for(LATEST.with_columns(RET * 100), BEFORE, has_given_units=True) is None


def test_share_classes_may_all_be_flat_and_a_rate_may_fall_to_nothing():
    flat = LATEST.head(4).with_columns(ret=pl.Series([0.0001, 0.0002, -0.0001, 0.0003]))
    assert held_for(flat, BEFORE) is None
    rate = series([0.004] * 24 + [0.00001, 0.00002, 0.00003], "bills")
    assert held_for(rate, rate.head(24), role="riskfree") is None


NAMES = ["Alder Macro Fund", "Birch Macro Fund", "Cedar Credit L.P.", "Douglas Equity"]
STYLES = ["Macro", "Macro", "Credit", "Equity"]


@pytest.mark.parametrize(
    ("field", "old", "new", "code"),
    [
        ("name", NAMES, [name.upper() + " Ltd" for name in NAMES], None),
        ("name", NAMES, ["The Alder Macro", "Birch Macro", "Cedar Credit LP", "Fir"], None),
        ("name", NAMES, [*NAMES[1:], NAMES[0]], "renamed"),
        ("manager", NAMES, ["Xenon", "Yarrow", "Zinc", NAMES[3]], "renamed"),
        ("strategy", STYLES, ["Global Macro", "Global Macro", "Debt", "Stocks"], None),
        ("strategy", STYLES, ["Equity", "Macro", "Macro", "Credit"], "renamed"),
        ("strategy", STYLES, [None, *STYLES[1:]], None),
        ("strategy", STYLES, [None] * 4, "blanked"),
        ("strategy", [None] * 4, STYLES, None),
        ("currency", ["USD"] * 4, ["EUR"] * 4, "renamed"),
    ],
)
def test_a_master(field, old, new, code):
    stored = database(4)
    columns = {"series_id": stored["series_id"].unique().sort(), "field": field}
    facts = pl.DataFrame(columns | {"old": old, "value": new}, schema=NO_FACTS.schema)
    assert held_for(stored.clear(), stored, facts, "master") == code


@pytest.mark.parametrize(("step", "code"), [(0.0002, None), (0.0004, "rewrite")])
def test_factors_may_be_revised_slightly_all_the_way_back(step, code):
    assert held_for(database(3).with_columns(RET + step), database(3), role="factor") == code


def test_a_late_increment_that_mends_the_first_month_is_no_old_dump():
    mended = MANY.head(1).with_columns(RET + 0.01)
    assert held_for(pl.concat([mended, MANY.filter(month=NOVEMBER)]), MANY) is None
