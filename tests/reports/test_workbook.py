from datetime import UTC, date, datetime
from decimal import Decimal

import openpyxl
import polars as pl
import pytest

from hedgescore.reports.workbook import write_frame
from hedgescore.schemas.errors import DataError


def written(tmp_path, **columns):
    write_frame(pl.DataFrame(columns), tmp_path / "out.xlsx")
    return openpyxl.load_workbook(tmp_path / "out.xlsx").active


def test_text_stays_text(tmp_path):
    names = ["=1+1", "{=A1}", "+1", "007", "https://example.com", "<r>x</r>", "<b>&"]
    cells = written(tmp_path, **{"=name": names})["A"]
    assert [cell.value for cell in cells] == ["=name", *names]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


def test_values_keep_their_types_and_a_null_is_empty(tmp_path):
    sheet = written(
        tmp_path,
        ret=[0.0123, None],
        n=[7, None],
        live=[True, None],
        month=[date(2025, 12, 31), None],
        exact=[Decimal("1.5"), None],
        nothing=[None, None],
        name=["a", "b"],
    )
    assert list(sheet.values)[1:] == [
        (0.0123, 7, True, datetime(2025, 12, 31), 1.5, None, "a"),
        (None, None, None, None, None, None, "b"),
    ]
    assert sheet.freeze_panes == "A2"


def test_what_excel_cannot_hold_is_spelt_out(tmp_path):
    sheet = written(
        tmp_path,
        big=[2**60 + 1],
        old=[date(1850, 1, 31)],
        infinite=[float("inf")],
        zoned=[datetime(2025, 1, 1, tzinfo=UTC)],
        listed=[[1, 2]],
    )
    assert list(sheet.values)[1] == (
        "1152921504606846977",
        "1850-01-31",
        "inf",
        "2025-01-01 00:00:00+00:00",
        "[1, 2]",
    )


def test_an_empty_result_keeps_its_header(tmp_path):
    assert list(written(tmp_path, name=pl.Series([], dtype=pl.String)).values) == [("name",)]


@pytest.mark.parametrize(
    ("values", "message"), [(range(1_048_576), "1,048,576 rows"), (["x" * 40_000], "row 1 of")]
)
def test_what_does_not_fit_is_refused_and_nothing_is_written(tmp_path, values, message):
    with pytest.raises(DataError, match=message):
        written(tmp_path, value=values)
    assert list(tmp_path.iterdir()) == []
