from datetime import date
from itertools import pairwise

import polars as pl
from hypothesis import given
from hypothesis import strategies as st

from hedgescore.transforms.parsing.sorted_rows import is_in_order, places_among

ids = st.sampled_from(["", "a", "b", "é", "a name too long to be kept in its view"])
keys = st.lists(st.tuples(ids, st.dates(date(2020, 1, 1), date(2020, 1, 4))), max_size=6)


@given(keys | keys.map(sorted))
def test_order_is_strict_by_series_and_then_month(rows):
    frame = pl.DataFrame(rows, {"series_id": pl.String, "month": pl.Date}, orient="row")
    assert is_in_order(frame) == all(one < other for one, other in pairwise(rows))


@given(st.lists(ids), st.lists(ids, unique=True))
def test_places(wanted, known):
    found = places_among(pl.Series(wanted, dtype=pl.String), pl.Series(known, dtype=pl.String))
    assert found.to_list() == [known.index(each) if each in known else None for each in wanted]
