"""The audit's largest values while a real database is replayed a month at a time.

python -m benchmarks.audit_replay ../shared/morningstar
"""

import sys
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from hedgescore.schemas.months import index_month, month_index, months_between
from hedgescore.schemas.options import ReadOptions
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.parsing import parse
from hedgescore.transforms.snapshot.checks import CHECKS, Comparison
from hedgescore.transforms.snapshot.gate import judge
from hedgescore.transforms.universe.assembly import universe_of

MONTHS = months_between(date(2006, 1, 31), date(2012, 12, 31))
ID, MONTH = pl.col("series_id"), pl.col("month")


def nights(folder: Path, is_rough: bool, months: list[date] = MONTHS) -> Iterator[Universe]:
    """Yield each night's universe, with the master as it would then have stood.

    In a rough replay, each month comes first without a random 40% of the funds, the market and the
    rate, and each fund joins with two years of backfill.
    """
    returns, master, factors = (
        parse((folder / name).read_bytes(), name, ReadOptions())
        for name in ("mri.csv", "basedata.csv", "factordata.csv")
    )
    returns, rng = returns.returns, np.random.default_rng(0)
    rate, excess = (factors.returns.filter(series_id=name) for name in ("rf", "mktrf"))
    market = excess.with_columns(ret=excess["ret"] + rate["ret"])
    joins = index_month(month_index(MONTH.min()) + 24 * is_rough)
    joined = returns.group_by("series_id").agg(joins=joins)
    for month in months:
        listed = joined.filter(pl.col("joins") <= month)
        known = returns.filter(month >= MONTH).join(listed, on="series_id", how="semi")
        has_died = (pl.col("date_dead") <= month).fill_null(False)
        facts = master.facts.join(listed, on="series_id").select(
            pl.exclude("status", "date_dead", "joins"),
            date_dead=pl.when(has_died).then("date_dead"),
            observed_listing=pl.when(pl.col("joins") > months[0]).then("joins"),
        )
        ids = listed["series_id"].sort()
        late = ID.is_in(ids.filter(rng.random(len(ids)) < 0.4).implode())
        for is_early in (True, False)[not is_rough :]:
            is_due = (month > MONTH) if is_early else (month >= MONTH)
            given = known.filter(is_due | ~late), market.filter(is_due), rate.filter(is_due)
            yield universe_of(*given, facts=facts, link=True)


def audits(universes: Iterable[Universe]) -> pl.DataFrame:
    rows, last = [], None
    for universe in universes:
        if last:
            given = Comparison(last, universe, Settings(), Settings(), ["riskfree"])
            rows += [
                judge(check, {None: given}) | {"as_of": universe.as_of} for check in CHECKS.values()
            ]
        last = universe
    return pl.DataFrame(rows)


if __name__ == "__main__":
    for is_rough in (False, True):
        found = audits(nights(Path(sys.argv[1]), is_rough))
        print("rough" if is_rough else "plain", dict(found["result"].value_counts().rows()))
        worst = found.sort("value", descending=True).unique("check_name", keep="first")
        for row in worst.sort("check_name").iter_rows(named=True):
            print("  {check_name:18} {value:6.3f} {as_of:%Y-%m} {detail}".format(**row))
