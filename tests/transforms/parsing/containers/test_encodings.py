"""Code pages: detected, said to be a guess, and given."""

import gzip

import pytest

from tests.transforms.parsing.support import read, refusal, zipped
from tests.transforms.parsing.workbooks import xls


def table(name):
    return "name,date,return\n" + "".join(f"{name},2020-0{m},1.{m}%\n" for m in range(1, 7))


def name_in(parsed):
    return parsed.facts["series_id"].item()


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1251", "Фонд Берёза Облигации"),
        ("cp866", "Фонд Берёза Облигации"),
        ("koi8-r", "Фонд Берёза Облигации"),
        ("cp932", "架空日本株ファンド①"),
        ("euc-jp", "架空日本株ファンド"),
        ("gbk", "虚构成长混合基金"),
        ("gbk", "易方达蓝筹精选混合基金"),
        ("cp950", "虛構台灣卓越基金"),
        ("cp949", "가상 글로벌 펀드"),
        ("cp1250", "Fundusz Zrównoważony Małych Spółek"),
        ("cp1250", "Český akciový fond příležitostí"),
        ("cp1253", "Αμοιβαίο Κεφάλαιο Μετοχικό"),
        ("cp1254", "İş Portföy Değişken Fon"),
        ("cp1255", "קרן נאמנות מניות"),
        ("cp874", "กองทุนเปิดสมมติ"),
    ],
)
def test_a_code_page_is_guessed_aloud_and_the_advice_confirms_it(encoding, name):
    data = table(name).encode(encoding)
    guessed = read(data)
    assert name_in(guessed) == name
    (warning,) = guessed.warnings
    confirmed = read(data, encoding=warning.split("--encoding ")[1].split()[0])
    assert (name_in(confirmed), confirmed.warnings) == (name, ())


@pytest.mark.parametrize(
    "name",
    [
        *("Zoë", "Société Générale", "Curaçao", "São João Ações", "AÇÕES", "Año Niño", "Cœur"),
        *("Müller Größe", "Åland Øst", "Crème brûlée à côté", "È Più", "Škoda", "É", "Süß"),
        *("Fund – A", "RAFI® US", "£ class", "€ Fund", "½ ¼ Fund", "Nº 1", "“Alpha”", "m³ ± µ"),
        *("Café’s", "——— Fund", "Fund™ •••", "A ’*FRN*", "Class A (£)"),
    ],
)
def test_western_names_read_as_windows_1252_in_silence(name):
    parsed = read(table(name).encode("cp1252"))
    assert (name_in(parsed), parsed.warnings) == (name, ())


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1251", "ВТБ"),
        ("cp1251", "Фонд А"),
        ("cp1250", "Tőkevédett Alap"),
        ("cp1250", "Łódź Capital"),
        ("cp1250", "Česká spořitelna"),
        ("cp850", "Société Générale"),
        ("mac-roman", "Zürich Vermögen"),
        ("mac-roman", "Société Générale"),
        ("gbk", "时尚"),
    ],
)
def test_too_little_to_go_by_is_never_garbled_in_silence(encoding, name):
    data = table(name).encode(encoding)
    assert "--encoding" in read(data).warnings[0]
    assert name_in(read(data, encoding=encoding)) == name


@pytest.mark.parametrize("name", ["Fund £Hedged", "Þór Íslandssjóður"])
def test_an_unusual_western_name_keeps_its_id(name):
    assert name_in(read(table(name).encode("cp1252"))) == name


def test_a_name_far_down_a_large_file_is_seen():
    rows = "".join(f"F{number},2020-01,1.1%\n" for number in range(30_000))
    data = f"name,date,return\n{rows}Фонд Берёза,2020-01,1.2%\n".encode("cp1251")
    assert "Фонд Берёза" in read(data).facts["series_id"]


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"a.csv": data})])
def test_the_option_reaches_into_archives(pack):
    assert name_in(read(pack(table("ВТБ").encode("cp1251")), encoding="Windows-1251")) == "ВТБ"


def test_the_option_does_not_garble_a_workbook_in_unicode():
    data = xls({"Data": [["Date", "Ольха"], ["2020-01", 0.01]]})
    assert name_in(read(data, encoding="cp1251")) == "Ольха"


@pytest.mark.parametrize("name", ["klingon", "base64", "undefined"])
def test_an_unknown_name_is_refused(name):
    assert refusal(table("A"), encoding=name).cause == f"there is no text encoding {name!r}"


@pytest.mark.parametrize(
    ("written", "given", "cause"),
    [
        ("cp1251", "utf-8", "not text in utf-8"),
        ("cp1251", "ascii", "not text in ascii"),
        ("cp1251", "utf-16", "not in utf-16"),
        ("utf-8", "cp1251", "it is in utf-8"),
        ("utf-8-sig", "gbk", "it is in utf-8"),
        ("utf-16", "cp1251", "it is in utf-16"),
    ],
)
def test_a_wrong_name_is_refused_and_leaving_it_out_mends_that(written, given, cause):
    data = table("Фонд Берёза").encode(written)
    error = refusal(data, encoding=given)
    assert cause in error.cause
    assert "--encoding" in error.remedy
    assert name_in(read(data)) == "Фонд Берёза"


@pytest.mark.parametrize(
    ("encoding", "name", "warnings"),
    [("utf-8", "Ольха", 0), ("cp437", "Zürich", 0), ("cp866", "Фонд Берёза Облигации", 1)],
)
def test_a_zip_that_does_not_mark_its_names(encoding, name, warnings):
    written = name.encode(encoding)
    stand_in = "x" * len(written)
    data = zipped({f"{stand_in}.csv": "date,ret\n2020-01,0.01"}).replace(stand_in.encode(), written)
    parsed = read(data)
    assert (name_in(parsed), len(parsed.warnings)) == (name, warnings)
