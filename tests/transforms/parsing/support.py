"""Reading small files that a test writes out in full."""

import io
import zipfile
from textwrap import dedent

import pytest

from hedgescore.schemas.errors import InputError
from hedgescore.schemas.options import ReadOptions
from hedgescore.transforms.parsing import parse


def read(content, file="f.csv", received=None, **options):
    data = dedent(content).lstrip("\n").encode() if isinstance(content, str) else content
    return parse(data, file, ReadOptions(**options), received)


def values(parsed, column="ret"):
    """Such as {"A 2020-01": 0.012}, rounded clear of floating-point noise."""
    rows = parsed.returns.select("series_id", "month", column).drop_nulls().iter_rows()
    return {f"{series} {month:%Y-%m}": round(value, 10) for series, month, value in rows}


def returns_of(content, **options):
    return values(read(content, **options))


def months(series, *returns, start="2020-01"):
    """What `values` gives for a run of months."""
    first = int(start[:4]) * 12 + int(start[5:]) - 1
    return {
        f"{series} {at // 12}-{at % 12 + 1:02}": round(ret, 10)
        for at, ret in enumerate(returns, first)
        if ret is not None
    }


def column(cells, header="Return", separator=",", start=2020):
    """A file with one series, a month for each cell."""
    rows = [f"{start + at // 12}-{at % 12 + 1:02}{separator}{c}" for at, c in enumerate(cells)]
    return "\n".join([f"Date{separator}{header}", *rows, ""])


def refusal(content, **options):
    with pytest.raises(InputError) as caught:
        read(content, **options)
    assert "hedgescore failed" not in str(caught.value), caught.value.__cause__
    return caught.value


def evidence(parsed, topic):
    return " ".join(f"{d.choice}: {d.evidence}" for d in parsed.decisions if d.topic == topic)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()
