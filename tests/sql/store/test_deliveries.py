from datetime import date

import duckdb
import polars as pl
import pytest

from hedgescore.schemas.errors import StorageError
from hedgescore.schemas.inputs import RETURNS, ParsedFile
from hedgescore.schemas.options import ReadOptions
from hedgescore.sql.home import Home
from hedgescore.sql.store import deliveries as store_module
from hedgescore.sql.store.deliveries import open_store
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


def deliver(store, received, *frames, aum=None, **facts):
    returns = RETURNS.conform(pl.concat(frames).with_columns(aum=aum))
    about = (
        returns.select("series_id")
        .unique()
        .with_columns(**{k: pl.lit(v) for k, v in facts.items()})
    )
    return store.add(ParsedFile("fund", returns, about), "f", "hash", ReadOptions(), day(received))


def deliver_master(store, received, **facts):
    master = ParsedFile("master", RETURNS.empty(), pl.DataFrame({"series_id": "fund", **facts}))
    store.add(master, "m", "hash", ReadOptions(), day(received))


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
    store.retract(deliver(store, 5, series([0.5])), day(10), None)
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
