import polars as pl
import pytest

from hedgescore.schemas.settings import Settings
from hedgescore.transforms.snapshot import gate
from hedgescore.transforms.snapshot.identity import data_hash
from hedgescore.transforms.universe.assembly import universe_of
from tests.support import noise, series


def universe(count=3, dead=0, **given):
    lasts = ["2020-01"] * dead + ["2020-12"] * (count - dead)
    funds = pl.concat(series(noise(12, n), f"f{n:03}", last) for n, last in enumerate(lasts))
    return universe_of(funds, **given)


def rates(last="2020-12", rate=0.002):
    return series([rate] * 24, last=last).drop("series_id")


@pytest.mark.parametrize(
    ("before", "after", "dead", "closes"),
    [
        (49, 49, 10, True),
        (49, 39, 0, True),
        (49, 44, 5, True),
        (50, 50, 10, False),
        (12, 3, 0, False),
    ],
)
def test_over_a_fifth_of_the_living_and_at_least_ten(before, after, dead, closes):
    assert bool(list(gate.lost_funds(universe(before), universe(after, dead)))) == closes


def test_the_dead_cannot_be_lost_again():
    assert not list(gate.lost_funds(universe(30, 20), universe(30, 20)))


@pytest.mark.parametrize(
    ("before", "after", "setting", "closes"),
    [
        (rates(), 0.0, None, True),
        (rates("2020-08"), 0.0, None, True),
        (0.03, 0.0, None, True),
        (rates(), rates("2020-08"), None, True),
        (rates(), rates("2020-09"), None, False),
        (rates(), 0.0, 0.0, False),
        (0.0, 0.0, None, False),
        (rates("2020-08"), rates("2020-07"), None, False),
    ],
)
def test_the_rate_is_lost_when_it_runs_out_or_falls_to_0_unasked(before, after, setting, closes):
    old, new = (universe(risk_free=each) for each in (before, after))
    assert bool(list(gate.lost_rate(old, new, Settings(risk_free=setting)))) == closes


def test_the_benchmark_is_lost_but_not_by_one_funds_slip_in_the_master():
    def master(count):
        return pl.DataFrame({"series_id": [f"f{n:03}" for n in range(count)], "benchmark": "typo"})

    def closes(**given):
        return bool(
            list(gate.lost_benchmark(universe(10, benchmark=rates()), universe(10, **given)))
        )

    assert closes()
    assert closes(benchmark=rates("2019-12"))
    assert [closes(benchmark=rates(), facts=master(n)) for n in (2, 3)] == [False, True]
    assert not list(gate.lost_benchmark(universe(), universe()))


def test_the_identity_covers_which_rates_are_used():
    one = universe(risk_free=rates())
    other = type(one)(one.as_of, one.funds, one.returns, one.risk_free.with_columns(ret=0.004))
    assert data_hash(one) != data_hash(other)
