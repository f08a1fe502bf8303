from datetime import date

import polars as pl
import pytest

from benchmarks import audit_replay
from hedgescore.schemas.errors import SettingsError
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.snapshot.checks import CHECKS
from hedgescore.transforms.snapshot.gate import check_limits
from hedgescore.transforms.snapshot.identity import data_hash
from hedgescore.transforms.universe.assembly import universe_of
from tests.support import noise, series
from tests.transforms.snapshot.audits import MANUAL, audited, current_manual, failed

ID, MONTH, RET = pl.col("series_id"), pl.col("month"), pl.col("ret")
NOVEMBER, DECEMBER = date(2020, 11, 30), date(2020, 12, 31)


def funds(count, months=48, prefix="f", last="2020-12"):
    seed = 1000 * ord(prefix)
    return pl.concat(series(noise(months, seed + n), f"{prefix}{n:03}", last) for n in range(count))


def first(count):
    return f"f{count:03}" > ID


def master(count, **columns):
    return funds(count, 1).select(ID, **{name: pl.lit(value) for name, value in columns.items()})


def universe(count=3, dead=0, **given):
    has_ended = first(dead) & (date(2020, 1, 31) < MONTH)
    return universe_of(funds(count).filter(~has_ended), as_of=DECEMBER, **given)


def rates(last="2020-12", rate=0.002):
    return series([rate] * 24, last=last).drop("series_id")


def next_month(before, after=None, **settings):
    """The failed checks from November to the month that the returns then reach."""
    old = universe_of(before.filter(MONTH <= NOVEMBER), link=True)
    new = universe_of(before if after is None else after, link=True)
    assert new.as_of == DECEMBER
    return set(failed(old, new, **settings))


@pytest.mark.parametrize(
    ("before", "after", "dead", "closes"),
    [
        (49, 49, 10, True),
        (49, 39, 0, True),
        (49, 44, 5, True),
        (50, 50, 10, False),
        (30, 30, 9, False),
        (12, 3, 0, True),
        (5, 5, 4, True),
        (5, 5, 1, False),
        (1, 1, 1, False),
    ],
)
def test_over_a_fifth_of_the_living_and_ten_or_most(before, after, dead, closes):
    assert ("funds_living" in failed(universe(before), universe(after, dead))) == closes


def test_the_dead_cannot_be_lost_again():
    assert not failed(universe(30, 20), universe(30, 20))


@pytest.mark.parametrize(
    ("limit", "result"), [(0.1, "failed"), (0.2, "tolerated"), (0.3, "tolerated"), (0.4, "passed")]
)
def test_a_limit_that_is_tightened_holds_for_few_funds_too(limit, result):
    row = audited(universe(5), universe(5, 2), audit={"funds_living": limit})["funds_living"]
    assert (row["value"], row["limit_value"], row["result"]) == (0.4, limit, result)
    assert "'f000', 'f001'" in row["detail"]


@pytest.mark.parametrize(
    ("limits", "said"),
    [({"fund_living": 0.1}, "Did you mean 'funds_living'"), ({"links_lost": 20}, "20% as 0.2")],
)
def test_a_mistaken_limit_is_named(limits, said):
    check_limits({"rate_age": 6})
    with pytest.raises(SettingsError, match=said):
        check_limits(limits)


@pytest.mark.parametrize(("count", "renamed"), [(5, 5), (30, 30), (40, 15)])
def test_new_ids_cost_funds_their_rank(count, renamed):
    is_renamed = first(renamed) & (MONTH == DECEMBER)
    after = funds(count).with_columns(series_id=pl.when(is_renamed).then("HF" + ID).otherwise(ID))
    assert next_month(funds(count), after) == {"funds_ranked"}


def test_a_missing_month_costs_funds_their_rank_even_if_they_were_late():
    late = funds(30).filter(~first(12) | (MONTH < NOVEMBER))
    assert next_month(late, funds(30).filter(~first(12) | (MONTH != NOVEMBER))) == {"funds_ranked"}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (RET / 100, {"returns_changed"}),
        (pl.when(MONTH.dt.year() == 2019).then(-RET).otherwise(RET), {"returns_changed"}),
        (pl.when(first(1), MONTH.dt.year() == 2019).then(-RET).otherwise(RET), set()),
        (pl.when(date(2020, 9, 1) < MONTH).then(RET + 0.004).otherwise(RET), set()),
        (RET.round(3), set()),
    ],
    ids=["rescaled", "a year of all", "a year of one", "estimates become final", "rounded"],
)
@pytest.mark.parametrize("count", [2, 30])
def test_past_returns_that_change(count, change, expected):
    assert next_month(funds(count), funds(count).with_columns(ret=change)) == expected


@pytest.mark.parametrize("key", ["benchmark", "risk_free"])
def test_one_rescaled_reference_is_not_lost_among_many_funds(key):
    old, new = (universe(30, **{key: rates(rate=rate)}) for rate in (0.003, 0.00003))
    assert set(failed(old, new)) == {"returns_changed"}


@pytest.mark.parametrize(
    ("after", "settings"),
    [
        (funds(40).filter(~first(20) | (MONTH < DECEMBER)), {}),
        (pl.concat([funds(40), funds(100, 3, "v")]), {}),
        (pl.concat([funds(40).filter(~first(18) | (MONTH < DECEMBER)), funds(40, 60, "v")]), {}),
        (pl.concat([funds(40), funds(40).with_columns(series_id="copy" + ID)]), {}),
        (funds(40), {"windows": ["120m"], "min_months_to_rank": 100}),
    ],
    ids=["half are late", "a new vendor", "both", "a second source", "other windows"],
)
def test_ordinary_life_passes(after, settings):
    assert next_month(funds(40), after, **settings) == set()


def test_a_source_that_is_shorter_and_earlier_than_the_other_passes_every_month():
    early = funds(30).filter(MONTH.dt.year() > 2018).with_columns(series_id="early" + ID)
    facts = master(30, strategy="Macro")
    both = pl.concat([funds(30), early])
    nights = [
        universe_of(both.filter(has_come), facts=facts, link=True)
        for has_come in (MONTH < DECEMBER, (MONTH < DECEMBER) | (ID < "f"), MONTH <= DECEMBER)
    ]
    assert [night.funds["is_primary"][0] for night in nights] == [False, True, False]
    assert not any(map(failed, nights, nights[1:]))
    alone = universe_of(funds(30).filter(MONTH < DECEMBER), facts=facts)
    assert set(failed(alone, nights[1])) == {"funds_ranked"}, "as new ids with two years would"


def test_the_first_months_of_a_home_pass_and_so_does_january():
    returns = funds(12, 5, last="2021-03")
    months = [universe_of(returns, as_of=month) for month in returns["month"].unique().sort()]
    assert not any(map(failed, months, months[1:]))


@pytest.mark.parametrize("field", ["name", "manager", "strategy", "currency"])
def test_an_attribute_is_lost_by_all_but_not_by_one(field):
    old, one, every = (
        universe(5, facts=master(n, **{field: "USD"})[:k]) for n, k in [(5, 5), (5, 4), (5, 0)]
    )
    assert not failed(old, one)
    assert failed(old, every)["attributes_lost"].startswith(
        f"5 of 5 series would lose their {field}"
    )


def test_links_are_lost_unless_the_settings_part_them():
    returns = pl.concat([funds(4), funds(4).with_columns(series_id="copy" + ID)])
    old, new = (universe_of(returns, link=link) for link in (True, False))
    assert failed(old, new)["links_lost"].startswith("4 of 4 linked records")
    assert not failed(old, new, links={"detect": False})


def test_months_that_turn_into_backfill():
    def closes(before, after, settings=None):
        new = universe(20, facts=after, settings=settings)
        return "months_backfilled" in failed(universe(10, facts=before), new)

    added, exported = (master(20, date_added=date(year, 6, 1)) for year in (2017, 2020))
    assert closes(added, exported)
    assert closes(None, master(20, observed_listing=DECEMBER)[10:])
    assert not closes(None, master(20, observed_listing=DECEMBER)[11:])
    assert not closes(None, exported)
    assert not closes(None, None, Settings(assumed_backfill_months=24))


@pytest.mark.parametrize(
    ("before", "after", "setting", "closes"),
    [
        (rates(), 0.0, None, {"rate_lost"}),
        (rates("2020-08"), 0.0, None, {"rate_lost"}),
        (0.03, 0.0, None, {"rate_lost"}),
        (rates(), rates("2020-08"), None, {"rate_age"}),
        (rates(), rates("2020-09"), None, set()),
        (rates(), 0.0, 0.0, set()),
        (0.0, 0.0, None, set()),
        (0.0, rates("2020-01"), None, set()),
        (rates("2020-08"), rates("2020-07"), None, set()),
    ],
)
def test_the_rate_is_lost_when_it_runs_out_or_falls_to_0_unasked(before, after, setting, closes):
    old, new = (universe(risk_free=each) for each in (before, after))
    assert set(failed(old, new, risk_free=setting)) == closes


def test_the_benchmark_is_lost_but_not_by_one_funds_slip_in_the_master():
    def closes(**given):
        return "benchmark_lost" in failed(universe(10, benchmark=rates()), universe(10, **given))

    assert closes()
    assert closes(benchmark=rates("2016-12"))
    slips = (master(count, benchmark="typo") for count in (2, 3))
    assert [closes(benchmark=rates(), facts=each) for each in slips] == [False, True]
    assert not failed(universe(), universe())


@pytest.mark.parametrize(
    ("before", "after", "result"),
    [("12", "09", "passed"), ("09", "08", "failed"), ("08", "07", "tolerated")],
)
def test_a_benchmark_that_ends_closes_the_gate_once(before, after, result):
    old, new = (universe(benchmark=rates(f"2020-{month}")) for month in (before, after))
    row = audited(old, new)["benchmark_age"]
    assert (row["value"], row["result"]) == (12 - int(after), result)


@pytest.mark.slow
def test_the_worst_of_2008_passes(morningstar):
    found = audit_replay.audits(audit_replay.nights(morningstar, True, audit_replay.MONTHS[32:38]))
    assert len(found) == 11 * len(CHECKS)
    assert "failed" not in found["result"]


def test_the_manual_lists_the_checks_as_they_are_declared():
    assert MANUAL.read_text(encoding="utf-8") == current_manual(), "run `make docs`"
    assert "| `funds_living` |" in current_manual()


def test_the_identity_covers_which_rates_are_used():
    one = universe(risk_free=rates())
    other = type(one)(one.as_of, one.funds, one.returns, one.risk_free.with_columns(ret=0.004))
    assert data_hash(one) != data_hash(other)
