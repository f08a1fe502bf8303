from datetime import date

import pytest

from hedgescore.schemas.ledger import ScannedFile
from hedgescore.transforms.intake.feeds import Extent, oldest_first
from hedgescore.transforms.intake.file_names import month_in_name, name_pattern
from hedgescore.transforms.intake.triage import known_until


@pytest.mark.parametrize(
    "dated",
    [
        *["2025-06", "202506", "20250630", "2025-06-30", "2025_6", "2025Q2", "2025M06"],
        *["06-2025", "30.06.2025", "06302025", "Jun", "June 2025", "jun25", "30Jun2025"],
        *["2025-Jun", "2025-06 final", "2025-06_v2", "2025-06 (1)", "20250630_093015"],
    ],
)
def test_a_date_in_a_name_is_no_part_of_its_pattern(dated):
    assert name_pattern(f"inbox/funds/fund_12x_{dated}.csv") == "inbox/funds/fund_12x_*.csv"


@pytest.mark.parametrize(
    "name", ["fund_1.csv", "2001.csv", "119551.csv", "market.csv", "decade.csv", "export (1).csv"]
)
def test_a_number_or_a_word_that_is_no_date_is(name):
    assert name_pattern(name) == name


def test_a_fund_number_before_a_date_is_kept():
    assert name_pattern("fund_01_2025-06.csv") == "fund_01_*.csv"


@pytest.mark.parametrize("dated", ["2025-06", "20250630", "06-2025", "jun25", "30 June 2025 v2"])
def test_the_month_in_a_name(dated):
    assert month_in_name(f"master_{dated}.csv") == date(2025, 6, 30)


@pytest.mark.parametrize("name", ["master", "June", "2025", "2025Q2", "05.06.2025"])
def test_a_name_that_leaves_its_month_in_doubt(name):
    assert month_in_name(f"{name}.csv") is None


def ordered(**months):
    files = [ScannedFile(name, name, name, None, {}) for name in months]
    extents = {
        name: Extent(frozenset(ids), date(2025, first, 1), date(2025, last, 1))
        for name, (ids, first, last) in months.items()
    }
    return [file.place for file in oldest_first(files, extents)]


def test_a_feeds_files_go_oldest_first_and_others_keep_their_turn():
    found = ordered(acme_Jun=("ab", 1, 6), acme_x=("z", 1, 2), acme_May=("ab", 1, 5))
    assert found == ["acme_May", "acme_x", "acme_Jun"]
    assert ordered(alder_Jun=("a", 6, 6), history=("a", 1, 5)) == ["history", "alder_Jun"]


def test_a_correction_stays_after_the_file_that_it_corrects():
    assert ordered(dump=("ab", 1, 6), fix=("a", 3, 3)) == ["dump", "fix"]


def test_a_month_has_ended_on_its_last_trading_day():
    may = date(2025, 5, 31)  # a Saturday
    assert [known_until(date(2025, 5, day)) for day in (29, 30)] == [date(2025, 5, 29), may]
    before_easter = date(2024, 3, 28)
    assert known_until(before_easter, date(2024, 3, 30)) == before_easter
    assert known_until(before_easter, date(2024, 4, 2)) == date(2024, 3, 31)
    assert known_until(date(2024, 3, 15), date(2024, 4, 2)) == date(2024, 3, 15)
