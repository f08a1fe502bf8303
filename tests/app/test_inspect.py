import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from hedgescore.cli import app
from hedgescore.sql.home import Home
from tests.support import hedgescore


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HEDGESCORE_HOME", raising=False)
    (file := tmp_path / "a.csv").write_text("date;[red]A\n31/01/2020;1,5%\n29/02/2020;-40%\n")
    return file


def inspect(*arguments):
    result = CliRunner().invoke(app, ["inspect", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_the_table_shows_each_decision_with_its_evidence_and_stores_nothing(file):
    shown = inspect(file)
    for expected in (
        "semicolon",
        "cannot be month first",
        "% sign",
        "[red]A",
        "-40.00%",
        "extreme",
    ):
        assert expected in shown
    assert list(file.parent.iterdir()) == [file]


def test_a_decision_names_its_rule(file):
    file.write_text("date,A\n2020-01,1.5\n2020-02,-2.5\n")
    assert "rule percent_size" in " ".join(inspect(file).split())
    decisions = json.loads(inspect(file, "--format", "json"))["decisions"]
    assert [each["rule"] for each in decisions if each["topic"] == "units"] == ["percent_size"]


def test_csv(file):
    assert inspect(file, "--format", "csv", "--source", "v", "--name", "B").splitlines() == [
        "series_id,name,month,ret",
        "v:B,v:B,2020-01-31,0.015",
        "v:B,v:B,2020-02-29,-0.4",
    ]


def test_json(file):
    report = json.loads(inspect(file, "--format", "json"))
    assert {d["topic"]: d["choice"] for d in report["decisions"]}["units"] == "percent"
    assert [(row["month"], row["ret"]) for row in report["returns"]] == [
        ("2020-01-31", 0.015),
        ("2020-02-29", -0.4),
    ]


def test_a_master(file):
    file.write_text("Fund_ID,Main_Strategy\n007,Macro\n")
    assert "Macro" in inspect(file)
    assert inspect(file, "--format", "csv").splitlines() == ["series_id,strategy", "007,Macro"]


def test_the_homes_folder_and_rules_apply(file, tmp_path):
    home = Home(tmp_path / "home")
    home.create()
    home.settings_file.write_text('[[inputs]]\nmatch = "indices/a*"\nsource = "v"\n')
    moved = file.rename(home.inbox / "indices" / file.name)
    report = json.loads(inspect(moved, "--home", home.root, "--format", "json"))
    assert (report["role"], report["series"][0]["series_id"]) == ("index", "v:[red]A")


def test_a_refusal_goes_to_standard_error_with_exit_code_1(file):
    file.write_text("date,A\n2020-01,0.01\n2020-02,oops\n")
    done = hedgescore("inspect", file, expect=1)
    assert "a.csv, line 3, column 'A', value 'oops': this is not a number" in done.stderr
    assert done.stdout == ""


def test_inspect_loads_no_slow_library(file):
    script = (
        "import sys; from hedgescore.cli import app;"
        "app(['inspect', 'a.csv'], standalone_mode=False);"
        "print({'pandera', 'prefect', 'duckdb', 'pandas'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.splitlines()[-1] == "set()"


def test_the_rule_that_is_printed_reads_the_file_as_the_flags_did(file, tmp_path):
    file = file.with_name("a [1].csv")
    file.write_text('Tag;Fonds "Ä";B\n01_20;1,5;n.v.\n02_20;-4;2,5\nsoon;1;1\n', encoding="utf-8")
    flags = ["--blanks", "n.v.", "--date-format", "%m_%y", "--skip-rows", "4", "--skip-bad-series"]
    flags += ["--rename", 'Fonds "Ä"=A', "--units-of", "B=percent"]
    shown = inspect(file, *flags)
    home = Home(tmp_path / "home")
    home.create()
    home.settings_file.write_text(shown[shown.index("[[inputs]]") :], encoding="utf-8")
    moved = file.rename(home.inbox / "funds" / file.name)
    assert inspect(moved, "--home", home.root, "--format", "csv").splitlines()[1:] == [
        "A,A,2020-01-31,0.015",
        "A,A,2020-02-29,-0.04",
        "B,B,2020-02-29,0.025",
    ]


def test_a_skipped_series_is_listed_with_exit_code_3(file):
    file.write_text("date,A,B\n2020-01,0.01,0.01\n2020-02,oops,0.02\n")
    result = CliRunner().invoke(app, ["inspect", str(file), "--skip-bad-series"])
    assert result.exit_code == 3
    assert "skipped_series  A: a.csv, line 3" in result.stdout
