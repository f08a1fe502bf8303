"""Public vendor files, and small ones of the kinds that such files are, against known figures."""

import json

import polars as pl
import pytest

from hedgescore.schemas.errors import InputError
from hedgescore.schemas.inputs import RETURNS
from hedgescore.schemas.options import ReadOptions
from hedgescore.transforms.intake.quality import find_issues
from hedgescore.transforms.parsing import parse
from tests.support import DATA

KINDS = DATA / "inputs"
# What settles each kind that is refused without an option.
SETTLED_BY = {"weeks_dated_by_their_sunday.csv": ["--dated-by", "start"]}


def cases(real):
    return json.loads((real / "cases.json").read_text(encoding="utf-8"))


def read(real, case, options=(), name="delivery.dat"):
    pairs = zip(options[::2], options[1::2], strict=True)
    given = {flag[2:].replace("-", "_"): value for flag, value in pairs}
    data = (real / case["file"]).read_bytes()
    # Under another name, so that nothing can rest on the file's.
    return parse(data, name, ReadOptions(role=case["role"], **given))


def check(parsed, case):
    returns = RETURNS.validate(parsed.returns)
    months = returns["month"].dt.strftime("%Y-%m")
    found = (parsed.facts.height, months.min(), months.max())
    assert found == (case["series"], case["first_month"], case["last_month"]), case["file"]
    for spot in case["spots"]:
        rows = returns.filter(months == spot["month"])
        if spot["series"]:
            named = rows.filter(series_id=spot["series"])  # else the case gives part of the name
            in_part = pl.col("series_id").str.contains(spot["series"], literal=True)
            rows = named if len(named) else rows.filter(in_part)
        assert rows["ret"].to_list() == [pytest.approx(spot["ret"], abs=1e-7)], case["file"]


@pytest.mark.parametrize(
    "case",
    cases(KINDS),
    ids=lambda c: c["file"],
)
def test_each_kind_of_file_is_read_right(case):
    remedy = SETTLED_BY.get(case["file"], [])
    if remedy:
        with pytest.raises(InputError, match=" ".join(remedy)):
            read(KINDS, case)
    check(read(KINDS, case, case["options"] + remedy, case["file"]), case)


def test_every_case_is_read_right_with_its_options(real):
    assert len(cases(real)) >= 19
    for case in cases(real):
        check(read(real, case, case["options"]), case)


def test_without_its_options_a_case_is_read_right_or_the_refusal_names_the_option(real):
    refusals = {}
    for case in (case for case in cases(real) if case["options"]):
        try:
            check(read(real, case), case)
        except InputError as error:
            refusals[str(error)] = case["options"][0]
    assert all(option in message for message, option in refusals.items()), refusals


def test_a_real_extreme_month_is_kept_and_listed(real):
    parsed = read(real, {"file": "cs_nav_ror_raw.csv", "role": "index"})
    facts = parsed.facts.with_columns(role=pl.lit("index"), benchmark=None)
    details = find_issues(parsed.returns, facts).filter(kind="extreme_return")["detail"]
    assert "A return of -40.45% in one month." in details
