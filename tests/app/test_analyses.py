"""The analyses' commands, run in process on a snapshot of the synthetic demo."""

import io
import json
import re
import shlex
import shutil
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import pytest
from typer.testing import CliRunner

from hedgescore.cli import app
from hedgescore.demo import write_inbox
from hedgescore.schemas.errors import HedgescoreError
from hedgescore.schemas.settings import Settings
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots import catalog
from hedgescore.transforms.analysis.agreement import measure_agreement, measure_movers
from hedgescore.transforms.analysis.events import event_scores
from hedgescore.transforms.analysis.factors import factor_fits, factor_models
from hedgescore.transforms.scores.measuring import score_universe
from hedgescore.transforms.universe.assembly import universe_of
from hedgescore.transforms.universe.windows import windows_of

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs" / "analyses.md").read_text("utf-8")
EXAMPLES = [
    shlex.split(line)[1:]
    for line in MANUAL.splitlines()
    if line.startswith("hedgescore ") and not line.endswith("--home cs")
]
SETTINGS = Settings(synthetic=True, windows=["60m"])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Holds the examples, and a demo home with just the tables that these commands read."""
    folder = tmp_path_factory.mktemp("analyses")
    shutil.copytree(ROOT / "examples", folder / "examples")
    home = Home(folder / "hedgescore-demo")
    write_inbox(home.inbox)
    files = {
        path.parent.name: pl.read_csv(path, try_parse_dates=True, infer_schema_length=None)
        for path in home.inbox.glob("*/*.csv")
    }
    returns = pl.concat([files[kind] for kind in ("funds", "indices", "factors")], how="diagonal")
    universe = universe_of(returns, files["benchmarks"], files["riskfree"], facts=files["master"])
    universe = universe.only(pl.col("strategy").is_not_null())
    is_index = pl.col("series_id").str.ends_with("INDEX")
    funds = universe.funds.with_columns(
        role=pl.when(is_index).then(pl.lit("index")).otherwise("role")
    )
    funds = funds.with_columns(benchmark=pl.lit("market"))  # its id in the demo
    returns = universe.returns.with_columns(pl.col("series_id").replace("benchmark", "market"))
    returns = returns.sort("series_id", "month")
    tables = {"funds": funds, "returns": returns, "risk_free": universe.risk_free}
    built = home.scratch / "built"
    built.mkdir(parents=True)
    for name, frame in tables.items():
        frame.write_parquet(built / f"{name}.parquet")
    manifest = {
        "as_of": str(universe.as_of),
        "known_at": None,
        "identity": "demo",
        "settings": SETTINGS.model_dump(mode="json"),
        "tables": {name: {} for name in tables},
    }
    catalog.publish(home, built, f"{catalog.line_of(universe.as_of)}/v0001", manifest)
    return folder


@pytest.fixture(scope="module")
def universe(folder):
    return catalog.latest(Home(folder / "hedgescore-demo")).universe()


@pytest.fixture
def run(folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setenv("HEDGESCORE_HOME", "hedgescore-demo")

    def run(command, expect=0):
        words = shlex.split(command) if isinstance(command, str) else command
        done = CliRunner().invoke(app, words, catch_exceptions=False)
        assert done.exit_code == expect, done.output
        return done

    return run


def frame(done):
    return pl.read_csv(io.StringIO(done.stdout))


@pytest.mark.parametrize("words", [w for w in EXAMPLES if w[0] != "sql"], ids=" ".join)
def test_each_command_in_the_manual_prints_a_table(run, words):
    assert re.search(r"─\n.*\d", run(words).stdout)


def test_each_query_in_the_manual_finds_rows(universe):
    scores = score_universe(universe, SETTINGS)
    tables = {
        "factor_fits": factor_fits(
            universe,
            windows_of(universe.funds, ["60m"]),
            factor_models(universe.returns["series_id"].unique(), SETTINGS),
        ),
        "event_scores": event_scores(universe, SETTINGS),
        "measure_agreement": measure_agreement(scores, SETTINGS),
        "measure_movers": measure_movers(scores, SETTINGS),
    }
    with duckdb.connect() as warehouse:
        for name, table in tables.items():
            warehouse.register(name, table)
        counts = [
            len(warehouse.sql(words[1]).fetchall()) for words in EXAMPLES if words[0] == "sql"
        ]
    assert counts == [9, 8, 11, 10]


def test_the_manual_shows_what_attribute_and_the_durations_give(run):
    assert run("attribute examples/attribution.csv").stdout in MANUAL
    names = {}
    exec(re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1], names)
    claims = re.findall(r"^(analysis\..*\)) +# ([\d.]+)$", MANUAL, re.MULTILINE)
    assert len(claims) == 4
    assert [f"{eval(call, names):.3f}" for call, _ in claims] == [figure for _, figure in claims]


def test_allocate_keeps_to_its_limits_and_draws_a_chart(run, folder):
    done = run(
        "allocate ELS01 CTA01 'Synthetic Credit 01' --max-weight 0.6 --bound CRD01=0.1:0.2 "
        "--format csv --chart chart.html"
    )
    weights = frame(done)
    assert weights.filter(series_id="CRD01")["weight"].is_between(0.1, 0.2).all()
    assert weights["weight"].max() == 0.6
    assert weights["weight"].sum() == pytest.approx(6)
    assert "Synthetic Credit 01" in (folder / "chart.html").read_text("utf-8")
    assert "synthetic data" in done.stderr


def test_the_answer_on_adding_funds_reaches_every_format(run, folder):
    command = "allocate CTA01 --traditional market,CRD-INDEX --months 48 --haircut 0.02"
    whole = json.loads(run(f"{command} --format json --chart gains.html").stdout)
    headline, *_, limits = (row["paragraph"] for row in whole["answer"])
    assert "haircut of 2.00%" in limits
    assert "survivorship bias among all funds here is" in limits
    assert headline in (folder / "gains.html").read_text("utf-8")
    done = run(f"{command} --format csv")
    assert frame(done)["gain"].to_list() == [row["gain"] for row in whole["gains"]]
    assert headline in done.stderr


def test_a_history_too_short_to_walk_forward_still_gives_weights_and_says_so(run):
    done = run("allocate --strategy Credit --months 40 --ex-backfill --format json")
    assert list(json.loads(done.stdout)) == ["weights", "portfolios"]
    assert "40 common months" in done.stderr
    assert "these portfolios are untested" in done.stderr
    assert "backfilled" not in done.stderr


@pytest.mark.parametrize(
    "command",
    [
        "allocate",
        "var",
        "allocate ELS01 CTA01 --bound ELS01=0.2",
        "allocate --holding ELS01=60% --add CTA01",
        "allocate --add CTA01",
        "allocate --traditional market",
        "allocate --holding ELS01=1 --add CTA01 --traditional market",
        "allocate --holding ELS01=1 --add CTA01 --max-weight 0.5",
        "allocate ELS01 CTA01 --format csv --show weights --show frontier",
    ],
)
def test_wrong_usage_prints_no_result(run, command):
    assert run(command, expect=2).stdout == ""


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("allocate ELS01 cta01", "Did you mean 'CTA01'"),
        ("allocate --strategy credti", "Did you mean 'Credit'"),
        ("allocate ELS01 CTA01 --max-weight 0.4", "sum to 80.00%"),
        ("allocate --role fund", r"share \d+ months"),
        ("allocate ELS01 CTA01 --months 40 --show walk_forward", "Shorten the lookback"),
        ("allocate --holding ELS01=0.5 --holding ELS01=0.5 --add CTA01", "given twice"),
        ("predict --snapshot 1999-01", "no snapshot"),
    ],
)
def test_a_mistake_is_named(run, command, message):
    with pytest.raises(HedgescoreError, match=message):
        run(command)


def test_intervals_are_cut_to_ten_rows_only_in_a_table(run):
    command = "intervals --measure gsra --draws 40 --strategy 'Equity Long/Short'"
    table, everything = run(command), frame(run(f"{command} --format csv"))
    assert table.stdout.count("gsra") == 10
    assert everything.height == everything["peer_count"][0] > 10


def test_intervals_say_in_every_format_which_cannot_be_believed(run):
    command = "intervals --measure gsra --measure sharpe_ratio --draws 40 --strategy Credit"
    table, csv = run(command), run(f"{command} --format csv")
    assert "falls_short" in table.stdout
    assert set(frame(csv).filter(measure="gsra")["verdict"]) == {"falls_short"}
    assert "holds" in frame(csv).filter(measure="sharpe_ratio")["verdict"]
    for done in (table, csv):
        assert re.search(r"too few of the true values of gsra \(\d\d%\)\.", done.stderr)


def test_a_fit_that_does_not_converge_is_reported(run):
    done = run("garch CRD01 --max-iterations 1 --format json")
    (row,) = json.loads(done.stdout)
    assert (row["fit"], row["var_modified"]) == ("not_converged", None)
    assert "'CRD01' has no result: the fit did not converge" in done.stderr


def test_calibrating_to_gsra_itself_gives_the_published_weights(run, folder, universe):
    scores = score_universe(universe, Settings(windows=["itd"]), ["gsra"]).drop_nulls("gsra")
    scores.select(fund="name", score="gsra").write_csv(folder / "own.csv")
    assert run("calibrate own.csv").stdout.endswith(
        "[gsra_weights]\ndrawdown = 0.4100\ntail = 0.1000\n"
        "rolling = 0.2800\ndistribution = 0.2100\n"
    )


def test_a_file_with_the_factors_needs_no_home_and_backward_scores_are_doubted(run, folder):
    names = ["gsra_drawdown", "gsra_tail", "gsra_rolling", "gsra_distribution"]
    factors = pl.DataFrame(np.random.default_rng(0).uniform(10, 90, (20, 4)), names, orient="row")
    factors.with_columns(score=100 - pl.col("gsra_tail")).with_row_index("id").write_csv(
        folder / "factors.csv"
    )
    done = run("calibrate factors.csv --home nowhere --format csv")
    assert frame(done)["n_funds"].to_list() == [20] * 4
    assert "the weight of tail is negative" in done.stderr
    assert "[gsra_weights]" in done.stderr


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("CRD1,40", "typo.csv: there is no fund or index 'CRD1'"),
        ("CRD01,40\nSynthetic Credit 01,50", "by its id and by its name"),
    ],
)
def test_calibrate_leaves_out_no_row_in_silence(run, folder, rows, message):
    (folder / "typo.csv").write_text(f"series_id,score\n{rows}\n")
    with pytest.raises(HedgescoreError, match=message):
        run("calibrate typo.csv")
