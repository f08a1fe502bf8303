"""Small synthetic deliveries, and what the store then holds."""

from datetime import date

import polars as pl

from hedgescore.sql.store.opening import open_store
from tests.desk import funds, restated

MARCH = date(2020, 3, 31)


def stored(desk, ask, *arguments):
    with open_store(desk.home) as store:
        return getattr(store, ask)(*arguments)


def march(desk, series_id="a", known_at=None):
    returns = stored(desk, "knowledge", known_at).returns
    return next(iter(returns.filter(series_id=series_id, month=MARCH)["ret"]), None)


def roles(desk):
    return dict(stored(desk, "knowledge").series.select("series_id", "role").rows())


def issues(desk):
    return stored(desk, "issues").select("kind", "series_id", "month").rows()


def with_march(ret, names="a", months=30, last="2020-12"):
    return restated(funds(names, months, last), "a", "2020-03", ret)


def another_fund():
    return restated(funds("z").with_columns(series_id=pl.lit("a")), "a", "2020-03", 0.09)


def night(desk, day, expect=0):
    return desk("ingest", "--received", f"2021-01-{day:02}", expect=expect)


def unnamed(name, months, last):
    return funds(name, months, last).drop("series_id")
