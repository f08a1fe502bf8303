import subprocess
import sys

import openpyxl
import polars as pl
import pytest

from hedgescore.reports.rendering import fund_file_stem
from hedgescore.transforms.measures import MEASURES
from tests.reports.sample import ODD_ID, ODD_NAME

pytestmark = pytest.mark.slow


def test_a_rerun_replaces_its_own_files_and_no_others(scored, tmp_path):
    scored("report", "--snapshot", "2020-11", "--output", tmp_path)
    (earlier,) = tmp_path.glob("files-*")
    mine = [tmp_path / "minutes.html", earlier / "notes.js"]
    for file in mine:
        file.write_text("mine")
    assert scored("report", "--output", tmp_path).out.strip() == str(tmp_path / "index.html")
    assert [file.read_text() for file in mine] == ["mine", "mine"]
    assert list(earlier.iterdir()) == [earlier / "notes.js"]
    assert "As of Dec 2020" in (tmp_path / "index.html").read_text()
    assert len(list(tmp_path.rglob("plotly*"))) == 1


def test_a_page_of_the_users_own_is_not_overwritten(scored, tmp_path):
    (tmp_path / "index.html").write_text("mine")
    assert "will not replace it" in scored("report", "--output", tmp_path, expect=1).err
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["--fund", "stedy"], 1, "Did you mean 'steady'?"),
        (["--fund", "Steady Fund", "--format", "xlsx"], 1, "name of 'steady'"),
        (["--fund", "[red]x"], 1, "'[red]x'"),
        (["--window", "37m"], 1, "Did you mean '36m'?"),
        (["--snapshot", "1999-01"], 1, "no snapshot '1999-01'"),
        (["--output", "site.html"], 2, "folder"),
        (["--output", "book.html", "--format", "xlsx"], 2, ".xlsx"),
    ],
)
def test_mistakes_are_explained(scored, tmp_path, monkeypatch, arguments, code, message):
    monkeypatch.chdir(tmp_path)
    assert message in scored("report", "--output", "out", *arguments, expect=code).err
    assert list(tmp_path.iterdir()) == []


def test_ids_make_safe_and_distinct_file_names():
    stems = [fund_file_stem(name) for name in ("a-b", "a/b", "a:b", "../..", "é" * 300)]
    assert len(set(stems)) == 5
    assert all(stem.replace("-", "").isalnum() and len(stem) < 80 for stem in stems)


def test_the_workbook_has_numbers_formats_and_definitions(scored, tmp_path):
    done = scored("report", "--format", "xlsx", "--window", "36m", "--output", tmp_path)
    book = openpyxl.load_workbook(done.out.strip())
    header, *rows = book["Scores"].rows
    cells = [dict(zip((title.value for title in header), row, strict=True)) for row in rows]
    by_key = {(row["series_id"].value, row["window_name"].value): row for row in cells}
    assert [(len(by_key),)] == scored.rows("select count(*) from scores where window_name = '36m'")
    annual = by_key["constant", "36m"]["annual_return"]
    assert (annual.value, annual.number_format) == (pytest.approx(1.005**12 - 1), "0.00%")
    assert by_key["constant", "36m"]["sharpe_ratio"].value is None
    name = by_key[ODD_ID, "36m"]["name"]
    assert (name.value, name.data_type) == (ODD_NAME, "s")
    assert all(sheet.freeze_panes.endswith("2") for sheet in book)
    assert [cell.value for cell in book["League 36m"]["E"][1:4]] == [1, 2, 3]
    assert set(MEASURES) <= {cell.value for cell in book["Definitions"]["A"]}
    assert "Synthetic" in str(list(book["About"].values))


def test_a_workbook_of_one_fund_is_written_without_prefect(scored, tmp_path):
    arguments = [
        "report",
        "--home",
        scored.root,
        "--fund",
        "steady",
        "--output",
        tmp_path / "a.xlsx",
    ]
    script = (
        "import sys; from hedgescore.cli import app; app(standalone_mode=False); "
        "sys.exit('prefect' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, *arguments], check=True)
    ids = openpyxl.load_workbook(tmp_path / "a.xlsx")["Scores"]["A"]
    assert [cell.value for cell in ids] == ["series_id", *["steady"] * 7]  # all windows but 120m


def test_a_large_workbook_holds_one_window_and_says_so(scored, tmp_path, monkeypatch):
    monkeypatch.setattr("hedgescore.reports.workbook._MOST_ROWS_OF_ALL_WINDOWS", 100)
    scored("report", "--output", tmp_path / "large.xlsx")
    sheets = pl.read_excel(tmp_path / "large.xlsx", sheet_name=["Scores", "Factors", "About"])
    assert {*sheets["Scores"]["window_name"], *sheets["Factors"]["window_name"]} == {"36m"}
    assert sheets["About"].filter(item="Window")["value"].item().startswith("Only 36m")
