import random
from datetime import date

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from hedgescore.schemas.errors import StorageError
from hedgescore.schemas.inputs import RETURNS, ParsedFile
from hedgescore.schemas.ledger import Delivery, LedgerEntry, Retraction
from hedgescore.sql.home import Home
from hedgescore.sql.store import opening as store_module
from hedgescore.sql.store.current_state import CurrentState
from hedgescore.sql.store.opening import open_store
from tests.support import series


@pytest.fixture
def home(tmp_path):
    (tmp_path / ".scratch").mkdir()
    return Home(tmp_path)


@pytest.fixture
def store(home):
    with open_store(home) as opened:
        yield opened


def day(number):
    return date(2021, 3, number)


def add(store, parsed, received):
    entry = LedgerEntry(len(store.deliveries()) + 1, "f", None, "hash", day(received))
    return store.add(Delivery(entry, parsed))


def deliver(store, received, *frames, aum=None, **facts):
    returns = RETURNS.conform(pl.concat(frames).with_columns(aum=aum))
    about = (
        returns.select("series_id")
        .unique()
        .with_columns(**{k: pl.lit(v) for k, v in facts.items()})
    )
    return add(store, ParsedFile("fund", returns, about), received)


def deliver_master(store, received, **facts):
    master = ParsedFile("master", RETURNS.empty(), pl.DataFrame({"series_id": "fund", **facts}))
    add(store, master, received)


def values(store, known_at=None):
    return store.knowledge(known_at and day(known_at)).returns["ret"].to_list()


def test_deliveries_count_in_the_order_that_they_were_received(store):
    deliver(store, 1, series([0.01, 0.01]), aum=5.0)
    deliver(store, 20, series([0.01]))
    deliver(store, 10, series([0.02]))
    assert [values(store, known_at) for known_at in (9, 10, None)] == [
        [0.01, 0.01],
        [0.01, 0.02],
        [0.01, 0.01],
    ]
    steps = store.restatements().select("old_ret", "new_ret", "delivery_id")
    assert steps.rows() == [(0.01, 0.02, 3), (0.02, 0.01, 2)]
    assert store.knowledge().returns["aum"].to_list() == [5, 5]


def test_a_retracted_delivery_counts_only_on_the_days_when_it_did(store):
    deliver(store, 1, series([0.01]))
    store.retract(Retraction(deliver(store, 5, series([0.5])), day(10)))
    assert [values(store, known_at) for known_at in (4, 9, 10, None)] == [
        [0.01],
        [0.5],
        [0.01],
        [0.01],
    ]
    assert store.restatements().is_empty()


def test_a_listing_is_observed_only_in_a_file_that_continues_known_funds(store):
    def fund(name, last):
        return series([0.01] * 6, name, last)

    deliver(store, 1, fund("a", "2020-10"))
    deliver(store, 2, fund("alone", "2020-10"))
    deliver(store, 3, fund("a", "2020-10"), fund("beside a repeat", "2020-10"))
    deliver(store, 4, fund("a", "2020-11"), fund("joins", "2020-11"))
    deliver(store, 5, fund("a", "2020-12"), fund("joins", "2020-12"))
    observed = store.knowledge().series.drop_nulls("observed_listing")
    assert observed.select("series_id", "observed_listing").rows() == [
        ("joins", date(2020, 11, 30))
    ]


def test_a_listing_is_observed_only_across_days(store):
    deliver(store, 1, series([0.01] * 6, "a", "2019-12"))
    for last, joins in (("2020-06", "same day"), ("2020-12", "same day too")):
        deliver(store, 1, *(series([0.01] * 6, name, last) for name in ("a", joins)))
    deliver(store, 2, *(series([0.01] * 6, name, "2021-01") for name in ("a", "next day")))
    observed = store.knowledge().series.drop_nulls("observed_listing")
    assert observed["series_id"].to_list() == ["next day"]


def test_a_retracted_part_counts_only_on_the_days_when_it_did(store):
    deliver(store, 1, series([0.01, 0.02], "a"))
    number = deliver(store, 2, series([0.03, 0.04], "a"), series([0.05, 0.06], "b"), name="N")
    store.retract(Retraction(number, day(5), series_id="a", month=date(2020, 11, 30)))
    store.retract(Retraction(number, day(6), month=date(2020, 12, 31)))
    store.retract(Retraction(number, day(7), series_id="b"))
    assert [values(store, known_at) for known_at in (4, 5, 6, None)] == [
        [0.03, 0.04, 0.05, 0.06],
        [0.01, 0.04, 0.05, 0.06],
        [0.01, 0.02, 0.05],
        [0.01, 0.02],
    ]
    assert store.knowledge().series["series_id"].to_list() == ["a"]
    assert store.restatements().is_empty()


def test_a_master_beside_returns_outranks_them_as_any_master_does(store):
    returns = RETURNS.conform(series([0.01]).with_columns(aum=None))
    facts = pl.DataFrame({"series_id": "fund", "strategy": ["From the returns"]})
    master = facts.with_columns(strategy=pl.lit("Macro"), date_dead=day(1))
    add(store, ParsedFile("fund", returns, facts, master=master), 1)
    deliver(store, 2, series([0.01]), strategy="From later returns")
    found = store.knowledge().series.select("strategy", "date_dead", "in_master", "role")
    assert found.rows() == [("Macro", day(1), True, "fund")]


def test_a_master_changes_only_the_fields_that_it_has(store):
    deliver(store, 1, series([0.01]), name="From the returns", strategy="Credit")
    deliver_master(store, 2, name=["From the master"], date_dead=[day(1)], target_beta=[0.3])
    deliver_master(store, 3, name=[None], date_dead=[None], strategy=["Macro"])
    fields = ("name", "strategy", "date_dead", "target_beta", "in_master")
    assert [store.knowledge(day(n)).series.select(fields).row(0) for n in (1, 2, 3)] == [
        ("From the returns", "Credit", None, None, None),
        ("From the master", "Credit", day(1), 0.3, True),
        ("From the returns", "Macro", None, 0.3, True),
    ]


def test_a_migration_runs_once_and_one_that_fails_leaves_nothing(home, tmp_path, monkeypatch):
    with open_store(home) as store:
        deliver(store, 1, series([0.01]))
    script = tmp_path / "next.sql"
    monkeypatch.setattr(store_module, "MIGRATIONS", [*store_module.MIGRATIONS, script])
    monkeypatch.setattr(store_module, "FORMAT_VERSION", store_module.FORMAT_VERSION + 1)
    script.write_text("create table added (x int); select broken")
    with pytest.raises(duckdb.BinderException), open_store(home):
        pass
    script.write_text("create table added (x int)")
    for _ in range(2):
        with open_store(home) as store:
            assert values(store) == [0.01]


def test_a_file_that_is_no_store_is_refused_untouched(home):
    home.store.write_text("notes " * 5000)
    with pytest.raises(StorageError, match=r"store\.duckdb"), open_store(home):
        pass
    assert home.store.read_text() == "notes " * 5000


def revised(store, known_at=None):
    rows = store.knowledge(known_at and day(known_at)).revisions.rows()
    return [(f"{month:%m}", old, new) for _, month, old, new in rows]


def test_a_revision_is_of_a_month_that_was_over_three_months_old(store):
    deliver(store, 1, series([0.01] * 6))
    deliver(store, 5, series([0.01004, 0.02, 0.03, 0.01, 0.01, 0.04]))
    assert (revised(store, 4), revised(store)) == ([], [("08", 0.01, 0.02)])
    # September has aged by now, but stays as it was last changed.
    deliver(store, 6, series([0.05, 0.03, 0.01, 0.01, 0.04, 0.0, 0.0], last="2021-02"))
    assert revised(store) == [("08", 0.01, 0.05)]
    undone = deliver(store, 7, series([0.01], last="2020-08"))
    assert revised(store) == []
    store.retract(Retraction(undone, day(8), "a mistake"))
    assert revised(store) == [("08", 0.01, 0.05)]


def test_so_is_one_of_a_newest_month_that_had_long_been_known(store):
    deliver(store, 1, series([0.01]))
    entry = LedgerEntry(2, "f", None, "hash", date(2021, 6, 2))
    returns = RETURNS.conform(series([0.02]).with_columns(aum=None))
    store.add(Delivery(entry, ParsedFile("fund", returns, returns.select("series_id"))))
    assert revised(store) == [("12", 0.01, 0.02)]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_folds_equal_reading_every_delivery_again(store, monkeypatch, seed):
    rng = random.Random(seed)

    def everything(known_at):
        known = store.knowledge(known_at)
        others = store.restatements(), store.omissions()
        return [known.series, known.returns, known.revisions, *others]

    n_reused = 0
    for today in range(1, 13):
        number = rng.randint(1, max(1, len(store.deliveries())))
        step = (
            rng.choice(["file"] * 5 + ["late", "master", "whole", "part"]) if today > 2 else "file"
        )
        if step in ("file", "late"):
            frames = (
                series([0.01, *rng.choices([0.01, 0.01, 0.02, None], k=6), 0.01], name)
                for name in rng.sample(["fund", "b", "c"], 2)
            )
            received = today if step == "file" else rng.randint(1, today)
            name = rng.choice(["x", "y", None])
            deliver(store, received, *frames, aum=rng.choice([None, 1.0, 2.0]), name=name)
        elif step == "master":
            deliver_master(store, today, name=[rng.choice(["m", None])])
        elif store.deliveries()["in_force"][number - 1]:
            store.retract(Retraction(number, day(today), None, "b" if step == "part" else None))
        for known_at in (day(rng.randint(1, today)), *[None] * rng.randint(0, 1)):
            n_reused += store._current.reach(known_at) > 0
            short_cut = everything(known_at)
            with monkeypatch.context() as patched:
                patched.setattr(CurrentState, "_folded", lambda self: [(0, 0, 0)])
                patched.setattr(CurrentState, "is_behind", lambda self: False)
                for ours, afresh in zip(short_cut, everything(known_at), strict=True):
                    assert_frame_equal(ours, afresh)
    assert n_reused
