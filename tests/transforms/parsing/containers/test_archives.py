"""Archives are counted before they are kept, and their files can be chosen."""

import bz2
import gzip
import io
import struct
import tracemalloc
import zipfile

import pytest

from hedgescore.schemas import limits
from hedgescore.transforms.parsing.containers import archives
from tests.transforms.parsing.support import months, refusal, returns_of, zipped
from tests.transforms.parsing.workbooks import xlsx

MIB = 2**20
TEXT = b"date,A\n2020-01,0.01\n"


def packed(mebibytes):
    return gzip.compress(b"0" * MIB) * mebibytes


def workbook_with(strings):
    archive = zipfile.ZipFile(io.BytesIO(xlsx({"Data": [["Date", "A"], ["2020-01", 0.01]]})))
    parts = {name: archive.read(name) for name in archive.namelist()}
    return zipped(parts | {"xl/sharedStrings.xml": strings})


def understated(data):
    """The zip, declaring that its last member has 100 bytes."""
    at = data.rindex(b"PK\x01\x02") + 24
    return data[:at] + struct.pack("<I", 100) + data[at + 4 :]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: packed(70), "over the limit"),
        (lambda: gzip.compress(packed(70)), "over the limit"),
        (lambda: zipped({"a.csv": b"0" * 70 * MIB}), "over the limit"),
        (lambda: zipped({"a.gz": packed(40), "b.gz": packed(40)}), "over the limit"),
        (lambda: zipped({"a.csv": b"0" * 40 * MIB, "b.gz": packed(40)}), "over the limit"),
        (lambda: gzip.compress(zipped({"a.csv": b"0" * 70 * MIB})), "over the limit"),
        (lambda: zipped({"a.xlsx": workbook_with(b" " * 70 * MIB)}), "over the limit"),
        (lambda: understated(zipped({"a.csv": b"0" * 70 * MIB})), "damaged"),
    ],
)
def test_too_much_is_refused_in_little_memory(monkeypatch, make, cause):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 64 * MIB)
    data = make()
    tracemalloc.start()
    try:
        error = refusal(data)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert cause in error.cause
    assert peak < 16 * MIB


@pytest.mark.parametrize("small", [MIB, 10], ids=["held", "streamed"])
def test_nested_archives_are_read_up_to_the_limit(monkeypatch, small):
    monkeypatch.setattr(archives, "_SMALL_BYTES", small)
    inner = zipped({"a.csv": TEXT})
    data = zipped({"inner.zip": inner})
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", len(inner) + len(TEXT))
    assert returns_of(data) == months("A", 0.01)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", len(inner) + len(TEXT) - 1)
    assert "over the limit" in refusal(data).cause


def test_files_are_counted_across_nested_archives(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ZIP_MEMBERS", 5)
    inner = zipped({"a.csv": TEXT, "b.csv": TEXT})
    assert "6 files" in refusal(zipped({"1.zip": inner, "2.zip": inner})).cause


def test_nesting_has_an_end():
    assert "too deeply" in refusal(gzip.compress(gzip.compress(gzip.compress(TEXT)))).cause


@pytest.mark.parametrize("choice", ["*.csv", "Returns.csv", "data/returns.csv"])
def test_a_bad_member_can_be_left_in_its_zip(choice):
    data = zipped({"data/returns.csv": TEXT, "about.json": '{"rows": 1}'})
    assert "--sheet" in refusal(data).remedy
    assert returns_of(data, sheet=choice) == months("A", 0.01)


def test_another_kind_of_archive_is_refused_by_name():
    assert "bzip2" in refusal(bz2.compress(TEXT)).cause
