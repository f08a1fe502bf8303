"""The commands, on the demo as a newcomer makes it: with Prefect's temporary server."""

import json
import re
import shlex
import shutil
from fractions import Fraction
from pathlib import Path

import openpyxl
import polars as pl
import pytest

from hedgescore.commands.queries import example_queries
from tests.app.public_api import FUNCTIONS, needs_the_demo, run_example
from tests.desk import Desk, funds, restated
from tests.support import hedgescore, series

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    said = hedgescore("demo", cwd=folder)
    desk = Desk(folder / "hedgescore-demo")
    desk.said = said
    return desk


def test_the_demo_ends_with_a_league_table_and_says_where_things_are(demo):
    assert "synthetic" in demo.said.stdout
    assert "Top 10 of" in demo.said.stdout
    places = re.findall(r"^(Snapshot|Warehouse|Report): +(.+)$", demo.said.stdout, re.MULTILINE)
    assert [(name, Path(path).exists()) for name, path in places] == [
        ("Snapshot", True),
        ("Warehouse", True),
        ("Report", True),
    ]
    assert not re.search(r"warning|error|\| INFO", demo.said.stderr, re.IGNORECASE)


def test_the_demo_stands_in_until_there_is_a_home(demo, tmp_path):
    (tmp_path / "hedgescore-demo").symlink_to(demo.root)
    said = hedgescore("top", cwd=tmp_path)
    assert ("Top 20" in said.stdout, "synthetic" in said.stderr) == (True, True)
    hedgescore("init", cwd=tmp_path)
    assert "hedgescore-home" in hedgescore("top", cwd=tmp_path, expect=1).stderr


def test_the_demo_keeps_out_of_a_home_with_data(tmp_path):
    desk = Desk(tmp_path)
    desk.drop("funds/mine.csv", funds())
    before = desk.files()
    assert "holds data" in desk("demo", expect=1).err
    assert desk.files() == before


def test_top_agrees_with_the_ranks(demo):
    options = ("--by", "max_drawdown", "--window", "60m", "--limit", "1000", "--format", "json")
    ((strategy,),) = demo.rows("select min(strategy) from funds")
    shown = json.loads(demo("top", "--strategy", f"{strategy.upper()} .", *options).out)
    assert [(row["rank"], row["series_id"]) for row in shown] == demo.rows(
        "select rank, series_id from ranks where measure = 'max_drawdown' and role = 'fund' "
        f"and window_name = '60m' and peer_group = '{strategy}' order by all"
    )
    assert len(shown) > 3
    assert demo("top", "--basis", "unsmoothed").out != demo("top").out


@pytest.mark.parametrize("name", sorted(example_queries().keys() - {"who_was_restated"}))
def test_each_example_query_finds_something(demo, name):
    assert json.loads(demo("sql", "--example", name, "--format", "json").out)


def test_example_queries_against_the_tables_that_they_retell(demo):
    def example(name):
        return demo.sql(example_queries()[name])

    ranks = demo.sql(
        "from ranks where role = 'fund' and window_name = '36m' and peer_group = 'all'"
    )
    by_sharpe = ranks.filter(measure="sharpe_ratio").select("series_id", "rank")
    assert sorted(example("rank_over_time").select(by_sharpe.columns).rows()) == sorted(
        by_sharpe.rows()
    )
    quartiles = (
        set(ranks.filter(pl.col("percentile") >= 75, measure=measure)["series_id"])
        for measure in ("sharpe_ratio", "calmar_ratio", "airap")
    )
    assert set(example("top_quartile")["series_id"]) == set.intersection(*quartiles)
    dead = demo.sql("from scores where not is_survivor")["series_id"]
    assert set(example("who_died")["series_id"]) == set(dead)

    live = demo.sql("from scores where window_name = '12m' and window_end = as_of")
    last_year = example("calendar_years").filter(year=2025).join(live, on="series_id")
    assert last_year["total_return"].to_list() == pytest.approx(
        last_year["total_return_right"].to_list()
    )
    assert set(example("late_reporters")["months_stale"]) <= set(range(1, 7))
    sunk = example("under_water")
    assert ((1 - sunk["current_drawdown"]) * (1 + sunk["gain_needed"])).to_list() == pytest.approx(
        [1] * len(sunk)
    )
    assert (
        example("strategy_medians")["n_funds"].sum() == ranks.filter(measure="annual_return").height
    )


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["sql", "drop table scores"], 1, "read-only"),
        (["sql", "select 1; copy scores to 'x.csv'"], 1, "read-only"),
        (["sql", "select sharp from scores"], 1, "Mend the query"),
        (["sql", "select 1", "--output", "x.txt"], 2, "must end in"),
        (["top", "--by", "sharp_ratio"], 1, "Did you mean 'sharpe_ratio'"),
        (["top", "--by", "beta"], 1, "cannot be ranked"),
        (["top", "--window", "7m"], 1, "They have: 6m"),
        (["top", "--strategy", "'; --"], 1, "there is no"),
        (["run", "--as-of", "soon"], 2, "not a month"),
        (["run", "--received", "2999-01-01"], 2, "future"),
        (["run", "absent.csv"], 2, "does not exist"),
        (["run", "--columns", "date,retrun"], 2, "retrun"),
        (["backfill", "--from", "2021-01", "--to", "2020-01"], 2, "Swap"),
        (["snapshots", "diff", "1999-01"], 1, "no snapshot '1999-01'"),
        (["retract", "99"], 1, "Give its number"),
        (["measures", "omga_ratio"], 1, "Did you mean 'omega_ratio'"),
    ],
)
def test_a_mistake_gets_a_message_and_its_exit_code(demo, arguments, code, message):
    said = demo(*arguments, expect=code)
    assert (message in said.err, said.out) == (True, "")


def test_sql_gives_any_type_in_any_format(demo, tmp_path):
    query = "select '=1+1' as a, [1, 2] as b, interval 3 day as c, 0.1::double as d, null as e"
    assert demo("sql", query, "--format", "csv").out == 'a,b,c,d,e\n=1+1,"[1, 2]",3 days,0.1,\n'
    assert json.loads(demo("sql", query, "--format", "json").out)[0]["b"] == [1, 2]
    odd = "select sum(1) as a, 1.5 as b, 'nan'::double as c, 'x'::blob as d, date '2020-01-31' as e"
    assert json.loads(demo("sql", odd, "--format", "json").out) == [
        {"a": 1, "b": 1.5, "c": None, "d": "b'x'", "e": "2020-01-31"}
    ]
    pivot = "pivot (select 'k' as a, 2 as b) on a using first(b)"
    assert demo("sql", pivot, "--format", "csv").out == "k\n2\n"
    assert "3 days" in demo("sql", query).out
    for kind in ("csv", "parquet", "xlsx"):
        demo("sql", query, "--output", tmp_path / f"out.{kind}")
    assert pl.read_parquet(tmp_path / "out.parquet")["a"][0] == "=1+1"
    assert pl.read_csv(tmp_path / "out.csv")["a"][0] == "'=1+1"
    assert openpyxl.load_workbook(tmp_path / "out.xlsx").active["A2"].data_type == "s"


@pytest.mark.parametrize("page", ["measures", "tables", "reading-rules", "concerns"])
def test_the_generated_pages_are_fresh(demo, page):
    generated = demo(page.removeprefix("reading-"), "--format", "markdown").out
    assert (DOCS / f"{page}.md").read_text() == generated, "run `make docs`"


def test_one_reading_rule_is_explained(demo):
    assert "typical ≤ 0.1 (largest_decimal)" in " ".join(demo("rules", "decimal_size").out.split())
    explained = " ".join(demo("rules", "sentinel_value").out.split())
    for part in ("action: refuse", "Give --blanks VALUE", "sentinel_factor A code stands far"):
        assert part in explained
    assert "sentinel_value" in demo("rules").out


def test_one_measure_is_explained_with_its_ruling(demo):
    said = demo("measures", "var_modified_975").out
    assert all(part in said for part in ("Formula:", "Null when:", "97.5% one-sided", "Bacon"))


def test_init_keeps_the_settings_and_other_commands_want_a_home(tmp_path):
    assert "hedgescore init" in hedgescore("top", expect=1, cwd=tmp_path).stderr
    desk = Desk(tmp_path / "home")
    desk("init")
    assert "# benchmark" in desk.home.settings_file.read_text()
    desk.configure("mar = 0.05")
    desk("init")
    assert desk.home.settings().mar == 0.05


def test_top_names_the_fund_that_never_lost_and_prints_names_as_text(desk):
    name = "[red]Steady[/red]"
    steady = series([0.01, 0.02] * 20, name)
    desk.drop("funds/1.csv", pl.concat([funds("ab", 40), funds("c", 40, "2019-12"), steady]))
    desk.drop("funds/2.csv", restated(funds("a", 1), "a", "2020-12", 0.03))
    desk.configure("report = true")
    desk("run", "--units", "decimal")
    said = desk("top", "--by", "omega_ratio").out
    assert "Top 2 of 2" in said
    assert f"{name}: no losing month" in said
    assert "Left out: 1 dead" in said
    assert name in desk("top", "--by", "omega_ratio", "--format", "csv").err
    assert desk.sql(example_queries()["who_was_restated"])["series_id"].to_list() == ["a"]
    assert ("a",) in desk.rows("select series_id from data_issues where kind = 'restated_same_day'")
    assert (desk.home.report / "index.html").exists()


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


@pytest.fixture
def beside_the_demo(demo, monkeypatch):
    shutil.copytree(DOCS.parent / "examples", demo.root.parent / "examples", dirs_exist_ok=True)
    monkeypatch.chdir(demo.root.parent)


@pytest.mark.usefixtures("beside_the_demo")
def test_the_walk_from_a_managers_file_to_a_decision(demo):
    commands = (shlex.split(line)[1:-2] for line in blocks("compare.md", "sh")[0].splitlines())
    said = "".join(demo(*words).out for words in commands)
    steps = re.search(r"\n1\. .*?\n\nSo ", (DOCS / "compare.md").read_text(), re.DOTALL)[0]
    quoted = re.findall("`(.*?)`", steps)[1:]
    assert (len(quoted), [each for each in quoted if each not in said]) == (7, [])
    assert "already have" not in said
    among_credit = said.partition("among Credit funds")[2]
    sharpe, drawdown = (
        Fraction(*map(int, re.search(rf"{name} .* (\d+) of (\d+)", among_credit).groups()))
        for name in ("sharpe_ratio", "max_drawdown")
    )
    assert (0.35 < sharpe < 0.65, drawdown > 0.8) == (True, True)
    assert Path("compare.html").exists()


@pytest.mark.usefixtures("beside_the_demo")
@pytest.mark.filterwarnings("ignore::hedgescore.HedgescoreWarning")
def test_the_manuals_python_agrees_with_the_commands_and_the_tables(demo):
    names = {}
    exec("".join(blocks("python.md", "python")[:2]), names)
    assert names["december"].shape == names["scores"].shape
    assert set(names["fits"]["term"]) == {"alpha", "Mkt-RF", "SMB"}
    assert names["weights"]["weight"].max() == pytest.approx(0.7)
    assert names["sure"]["series_id"].sort().to_list() == ["CTA01", "ELS01"]

    analysis, home = names["analysis"], names["home"]
    whole = home.sql("from returns where series_id = 'CRD01'")
    printed = json.loads(demo("var", "CRD01", "--format", "json").out)
    assert analysis.var(whole)["var"].to_list() == [row["var"] for row in printed]
    factors = home.sql("from returns where series_id in ('Mkt-RF', 'SMB', 'HML', 'Mom')")
    fitted = analysis.factor_fits(
        whole, factors, risk_free=home.table("risk_free").drop("is_carried")
    )
    stored = home.table("factor_fits").filter(series_id="CRD01", model="carhart", window_name="itd")
    assert dict(fitted["term", "estimate"].rows()) == pytest.approx(
        dict(stored["term", "estimate"].rows())
    )


@pytest.mark.usefixtures("beside_the_demo")
@pytest.mark.parametrize(
    "function", list(filter(needs_the_demo, FUNCTIONS)), ids=lambda each: each.__qualname__
)
def test_a_docstrings_example_on_the_demo_prints_what_it_shows(function):
    run_example(function)
