import errno
import hashlib
import json
import math
from datetime import date

import httpx
import polars as pl
import pyarrow.parquet as pq
import pytest
from polars.testing import assert_frame_equal

import hedgescore
from hedgescore.flows.tasks import discovery, ingest, snapshot
from hedgescore.transforms.snapshot import contents, shards
from tests.desk import Desk, funds, restated, wait_until
from tests.support import DATA, assert_matches_expected


def newest_run(api):
    request = {"sort": "START_TIME_DESC", "limit": 1}
    request["flow_runs"] = {"start_time": {"is_null_": False}}
    return httpx.post(f"{api}/flow_runs/filter", json=request).json()[0]


def of_run(api, kind, run):
    request = {"flow_runs": {"id": {"any_": [run["id"]]}}}
    return httpx.post(f"{api}/{kind}/filter", json=request).json()


@pytest.fixture(scope="module")
def reference(tmp_path_factory, prefect_api):
    desk = Desk(tmp_path_factory.mktemp("reference") / "o'dd [home]*")
    folders = {"funds": "returns", "benchmarks": "benchmark", "riskfree": "risk_free"}
    for folder, name in folders.items():
        desk.drop(f"{folder}/{name}.csv", (DATA / "reference" / f"{name}.csv").read_text())
    desk.said, desk.flow_run = desk("run"), newest_run(prefect_api)
    return desk


@pytest.mark.slow
def test_a_nightly_command_that_names_one_file_does_not_take_it_back(desk):
    desk("ingest", desk.drop("funds/1.csv", funds("ab")))
    wrong = desk.drop("funds/latest.csv", funds("c"))
    desk("ingest", wrong)
    desk("retract", "latest.csv")
    desk("run", wrong)
    assert desk.rows("select series_id from funds order by 1") == [("a",), ("b",)]
    assert desk.rows("select feed, n_series from feeds") == [("funds/1.csv", 2)]


def test_the_warehouse_holds_the_reference_scores(reference):
    assert_matches_expected(reference.sql("from scores"), DATA / "reference" / "expected.csv")
    assert str(reference.home.snapshots / "as_of=2025-12" / "v0001") in reference.said.out


def test_the_snapshot_describes_itself(reference):
    pointer = json.loads((reference.home.snapshots / "latest.json").read_text())
    folder = reference.home.snapshots / pointer["path"]
    manifest = json.loads((folder / "manifest.json").read_text())
    inbox = {hashlib.sha256(f.read_bytes()).hexdigest() for f in reference.root.glob("inbox/*/*")}
    assert {given["sha256"] for given in manifest["inputs"]} == inbox
    assert {file.stem for file in reference.home.archive.glob("*.csv")} == inbox
    assert manifest["settings"]["risk_aversion"] == 4
    assert {file.stem for file in folder.iterdir()} == {"manifest", *manifest["tables"]}
    for entry in manifest["tables"].values():
        file = folder / entry["file"]
        assert hashlib.sha256(file.read_bytes()).hexdigest() == entry["sha256"]
        assert pq.read_metadata(file).num_rows == entry["rows"]
    schema = pq.read_schema(folder / "scores.parquet")
    assert schema.metadata[b"hedgescore.identity"].decode() == manifest["identity"]
    assert schema.field("volatility").metadata[b"unit"] == b"decimal, a year"


def test_the_warehouse_is_as_declared_and_commented(reference):
    columns = reference.rows(
        "select table_name, list(column_name order by column_index), bool_and(comment <> '') "
        "and count(comment) = count(*) from duckdb_columns() where not internal group by all"
    )
    assert {name: (names, commented) for name, names, commented in columns} == {
        table.name: (list(table.dtypes), True) for table in contents.WAREHOUSE_TABLES
    }
    assert not reference.rows("from duckdb_tables() where comment is null")


def test_the_warehouse_has_the_file_format_of_duckdb_1_0(reference):
    header = reference.home.warehouse.read_bytes()[8:20]
    assert (header[:4], int.from_bytes(header[4:], "little")) == (b"DUCK", 64)


def test_prefect_records_the_dag_and_a_summary(reference, prefect_api):
    dag = {"read-file", "validate-input", "store-delivery", "window-and-flag", "measure-shard"}
    dag |= {"validate-output", "write-parquet", "publish-snapshot", "publish-warehouse"}
    run = reference.flow_run
    wait_until(
        lambda: dag <= {t["name"].rsplit("-", 1)[0] for t in of_run(prefect_api, "task_runs", run)}
    )
    assert run["state_name"] == "Completed"
    assert "2025-12/v0001" in of_run(prefect_api, "artifacts", run)[0]["data"]


def test_a_night_with_nothing_new_writes_nothing_and_says_so(reference, prefect_api):
    before = reference.files()
    assert "(unchanged)" in reference("run").out
    assert reference.files() == before
    assert newest_run(prefect_api)["state_name"] == "NothingNew"


def test_bad_files_are_refused_whole_and_the_others_go_on(desk, prefect_api):
    desk.drop("funds/good.csv", funds())
    start = "series_id,month,ret\nx,2020-01-31,0.01\nx,2020-02-29,-0.02\n"
    bad = {
        "text": ("x,2020-03-31,oops\n", "oops"),
        "infinite": ("x,2020-03-31,inf\n", "inf"),
        "ruin": ("x,2020-03-31,-1.5\n", "-1.5"),
        "twice": ("x,2020-02-29,0.03\n", "0.03"),
        "future": ("x,2021-02-28,0.03\n", "2021-02"),
    }
    for name, (line, _) in bad.items():
        desk.drop(f"funds/{name}.csv", start + line)
    desk.drop("astray.csv", funds("z"))
    inbox = {file: stamp for file, stamp in desk.files().items() if "inbox" in file.parts}

    said = desk("run", "--received", "2021-01-10", "--units", "decimal", expect=3)

    for name, (_, value) in bad.items():
        (message,) = (line for line in said.err.splitlines() if f"] {name}.csv" in line)
        assert "line 4" in message
        assert value in message
    assert desk.rows("select distinct series_id from returns order by 1") == [
        ("a",),
        ("b",),
        ("c",),
    ]
    assert desk.rows("select count(*) from data_issues where kind = 'refused_file'") == [(6,)]
    assert inbox.items() <= desk.files().items()
    assert newest_run(prefect_api)["state_name"] == "InputRefused"

    desk.drop("funds/text.csv", start + "x,2020-03-31,0.02\n")
    desk("run", "--received", "2021-01-10", "--units", "decimal", expect=3)
    assert len(list(desk.home.quarantine.iterdir())) == 5


def test_a_mistaken_setting_changes_nothing(desk):
    desk.drop("funds/funds.csv", funds())
    desk.drop("benchmarks/market.csv", funds(["market"]))
    assert "Did you mean 'market'?" in desk("run", "--benchmark", "markte", expect=1).err
    assert desk.snapshots() == []
    assert "Stored 2 file(s)" in desk("ingest").out
    desk.configure("windos = ['12m']")
    assert "Did you mean 'windows'?" in desk("score", expect=1).err
    desk.configure("headline_measures = ['beta']")
    assert "cannot be ranked" in desk("score", expect=1).err


def test_settings_name_the_references_and_the_master_overrides_them(desk):
    data = funds(["a", "b", "market", "peer"])
    desk.drop("funds/funds.csv", data)
    desk.drop("master/master.csv", "series_id,strategy,benchmark\na,all,\nb,Macro,peer\nq,Macro,\n")
    desk.configure('benchmark = "market"\nwindows = ["itd"]')
    desk("run", "--risk-free", "0.03")
    scores = desk.sql("from scores order by series_id")
    assert scores["series_id"].to_list() == ["a", "b", "peer"]
    assert scores["annual_risk_free"].to_list() == pytest.approx([0.03] * 3)
    wide = data.pivot("series_id", index="month")
    pairs = [("a", "market"), ("b", "peer"), ("peer", "market")]
    expected = [wide.select(pl.corr(*pair)).item() for pair in pairs]
    assert scores["correlation"].to_list() == pytest.approx(expected)


def test_a_file_that_is_still_being_copied_waits(desk):
    desk.drop("funds/done.csv", funds("a"))
    desk.drop("funds/other.csv.part", "series_id,mo")
    path = desk.drop("funds/copying.csv", funds("b", last="2020-06"))
    with path.open("a") as copy:
        assert "waits for the next run" in desk("ingest").err
        copy.write(funds("b", 6).write_csv(include_header=False))
    desk("run")
    assert desk.rows("select series_id, count(*) from returns group by all order by 1") == [
        ("a", 30),
        ("b", 36),
    ]


def test_a_passing_fault_is_retried_and_bad_data_is_not(desk, monkeypatch):
    desk.drop("funds/bad.csv", "series_id,month,ret\nx,2020-01-31,oops\n")
    desk.drop("funds/good.csv", funds())
    faults, parsed = [OSError(errno.ESTALE, "Stale file handle")], []
    read_bytes, read_in_feed = discovery.read_bytes, ingest.read_in_feed

    def flaky(path):
        if path.name == "good.csv" and faults:
            raise faults.pop()
        return read_bytes(path)

    def counted(read, entry, *others):
        parsed.append(entry.file_name)
        return read_in_feed(read, entry, *others)

    monkeypatch.setattr(discovery, "read_bytes", flaky)
    monkeypatch.setattr(ingest, "read_in_feed", counted)
    assert "Stored 1 file(s)" in desk("ingest", expect=3).out
    assert (faults, parsed) == ([], ["bad.csv", "good.csv"])


def test_output_that_fails_validation_is_not_published(desk, monkeypatch):
    from pandera.errors import SchemaErrors

    desk.drop("funds/funds.csv", funds())
    sound = contents.fund_tables

    def broken(*given):
        made = sound(*given)
        return made | {"scores": made["scores"].with_columns(sharpe_ratio=math.inf)}

    monkeypatch.setattr(snapshot.contents, "fund_tables", broken)
    with pytest.raises(SchemaErrors):
        desk("run")
    assert desk.snapshots() == []


@pytest.mark.slow
def test_shards_and_reuse_change_no_table(desk, tmp_path, monkeypatch):
    """Each change alters some series' measures only; a fresh home must agree after all of them."""
    data = pl.concat([funds("abcd", 40), funds("e", 30, "2018-06")])
    market, bills = funds(["market"], 70), funds(["z"], 70).with_columns(pl.col("ret").abs() / 20)
    factor = funds(["v"], 70)
    files = {"funds/1.csv": data, "benchmarks/1.csv": market}
    files |= {"riskfree/1.csv": bills, "factors/1.csv": factor}
    changes = [
        {
            "funds/2.csv": restated(data, "a", "2020-03", 0.05),
            "master/1.csv": "id,name,date_added,target_beta\nb,,2019-01-15,\nc,,,0.5\nd,D,,\n",
        },
        {"benchmarks/2.csv": restated(market, "market", "2020-03", -0.1)},
        {"riskfree/2.csv": restated(bills, "z", "2020-03", 0.001)},
        {"factors/2.csv": restated(factor, "v", "2020-03", 0.1)},
    ]
    settings = 'windows = ["12m", "itd"]\nfactor_models = { value = ["v"] }'
    desk.configure(settings)
    measured, sound = [], contents.fund_tables

    def recording(universe, settings):
        measured[-1].update(universe.funds["series_id"])
        return sound(universe, settings)

    monkeypatch.setattr(snapshot.contents, "fund_tables", recording)
    for change in [files, *changes]:
        measured.append(set())
        for name, content in change.items():
            desk.drop(name, content)
        desk("run")
    assert measured == [set("abcde"), set("abc"), *[set("abcd")] * 3]

    fresh = Desk(tmp_path / "fresh")
    fresh.configure(settings)
    for change in [files, *changes]:
        for name, content in change.items():
            fresh.drop(name, content)
    monkeypatch.setattr(shards, "SHARD_MONTHS", 100)
    fresh("run")
    for name in snapshot.COMPUTED:
        query = f"from {name}"
        assert_frame_equal(desk.sql(query), fresh.sql(query), rel_tol=1e-10, abs_tol=1e-12)


def test_the_edhec_indices_with_a_bare_run(desk, real):
    folders = {
        "indices": "edhec_raw_semicolon.csv",
        "benchmarks": "sp500tr_bloomberg_returns.csv",
        "riskfree": "fred_tb3ms.csv",
    }
    for folder, name in folders.items():
        (desk.home.inbox / folder / name).symlink_to(real / name)
    desk("run")
    assert desk.snapshots() == ["as_of=2013-07/v0001"]
    assert_matches_expected(desk.sql("from scores"), real / "edhec_expected.csv")


def test_the_altegris_programs(desk, real):
    file = real / "altegris_cta_panel_excerpt.txt"
    desk("run", file, "--columns", "date,ret,manager,name,id")
    found = desk.rows("select as_of, count(distinct series_id) from scores group by all")
    assert found == [(date(2015, 4, 30), 111)]
    direct = hedgescore.score(hedgescore.read(file, columns="date,ret,manager,name,id"))
    assert_frame_equal(desk.sql("from scores"), direct)
