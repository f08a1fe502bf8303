from datetime import date, timedelta

import polars as pl
from hypothesis import given
from hypothesis import strategies as st

from hedgescore.schemas.months import index_of, month_at
from hedgescore.transforms.universe.windows import month_ends, month_numbers


@given(st.dates(max_value=date(9990, 1, 1)), st.lists(st.integers(0, 2000), max_size=8))
def test_columns_agree_with_single_dates(first, days_later):
    days = [first + timedelta(each) for each in days_later]
    numbers = month_numbers(pl.Series(days, dtype=pl.Date))
    assert numbers.tolist() == list(map(index_of, days))
    assert month_ends(numbers).to_list() == [month_at(index_of(day)) for day in days]
