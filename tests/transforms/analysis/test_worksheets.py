import io

import openpyxl
import pytest

from hedgescore.schemas.errors import InputError
from hedgescore.transforms.analysis.worksheets import read_risk_scores, read_segments

HEADER = (
    "segment,portfolio_weight,benchmark_weight,portfolio_return,benchmark_return,beta,risk_free"
)
EXPECTED = [("NA", 0.6, 0.5, 0.2, 0.1, 1.3, 0.01), ("EU", 0.4, 0.5, -0.05, -0.04, 1, 0)]
DECIMAL = "NA,0.6,0.5,0.2,0.1,1.3,0.01\nEU,0.4,0.5,-0.05,-0.04,1,0"


def segments(rows, units=None, header=HEADER):
    return read_segments(f"{header}\n{rows}\n".encode(), "book.csv", units)


def assert_expected(found):
    assert found.rows() == [pytest.approx(row) for row in EXPECTED]


@pytest.mark.parametrize(
    ("rows", "given", "read_as"),
    [
        (DECIMAL, None, "decimal"),
        ("NA,60,50,20,10,1.3,1\n\nEU,40,50,-5,-4,1,0", None, "percent"),
        ("NA,60%,50%,20.0,10.0,1.3,1.0\nEU,40%,50%,-5.0,-4.0,1.0,0", None, "percent"),
        ("NA,0.6,0.5,20%,10%,1.3,1%\nEU,0.4,0.5,(5%),−4%,1,0", None, None),
        ("NA,0.6,0.5,20,10,1.3,1\nEU,0.4,0.5,-5,-4,1,0", "percent", "percent"),
        ("NA,60,50,0.2,0.1,1.3,0.01\nEU,40,50,-0.05,-0.04,1,0", "decimal", "decimal"),
    ],
)
def test_each_way_of_writing_the_numbers_gives_the_same_segments(rows, given, read_as):
    found, units = segments(rows, given)
    assert_expected(found)
    assert units == read_as


def test_semicolons_decimal_commas_and_headers_in_words_are_read():
    header = "Country;Portfolio Weight;Benchmark Weight;Portfolio Return;Index Return;β;Risk-free"
    assert_expected(segments(DECIMAL.replace(",", ";").replace(".", ","), header=header)[0])


def test_a_workbook_is_read():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [HEADER.split(","), *EXPECTED]:
        book.active.append(row)
    book.active["D2"].number_format = book.active["D3"].number_format = "0.0%"
    book.save(file)
    assert_expected(read_segments(file.getvalue(), "book.xlsx")[0])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("NA,60,50,0.9,0.4,1,0.1\nEU,40,50,-0.5,-0.4,1,0", "decimals or percent"),
        (DECIMAL.replace("0.2,", "1.2,"), "decimals or percent"),
        (DECIMAL.replace("1.3", ""), "line 2, column 'beta'.*a number is needed"),
        (DECIMAL.replace("1.3", "high"), "line 2, column 'beta', value 'high'"),
        (DECIMAL.replace("-0.05", "-150%"), "line 3, column 'portfolio_return'"),
        (DECIMAL.replace("EU", "NA"), "line 3.*listed twice"),
        (DECIMAL.replace("EU", ""), "line 3.*empty"),
        (f"{DECIMAL}\nTotal,1,1,0.1,0.03,1.1,", "line 4.*Remove this row"),
        ("", "no table"),
    ],
)
def test_a_doubtful_file_is_refused_at_its_place(rows, message):
    with pytest.raises(InputError, match=f"^book.csv.*{message}"):
        segments(rows)


def test_a_missing_column_is_named():
    with pytest.raises(InputError, match="no columns are headed risk_free"):
        segments(DECIMAL, header=HEADER.replace("risk_free", "cash"))


def test_ids_stay_text():
    found = read_risk_scores(b"id,score\n007,35\n1e3,60.5\n", "team.csv")
    assert found.rows() == [("007", 35), ("1e3", 60.5)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (b"id,score\na,35\nb,350\n", "line 3.*from 1 to 100"),
        (b"id,score,gsra_tail\na,35,20\n", "no columns are headed gsra_drawdown"),
    ],
)
def test_scores_off_the_scale_or_with_some_factors_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_risk_scores(text, "team.csv")
