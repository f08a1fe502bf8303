"""Synthetic records of one fund, and the rule for a link applied to every pair by brute force."""

import numpy as np
import polars as pl

from hedgescore.schemas.knowledge import ORIGINS
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.universe.assembly import universe_of
from hedgescore.transforms.universe.links.deduplicate import with_fund_groups
from hedgescore.transforms.universe.links.relations import find_links
from tests.support import months_to


def long(records):
    """From arrays of one length, which end in December 2020 and have NaN for no return."""
    table = np.array(list(records.values()), dtype=float)
    rows, columns = np.nonzero(~np.isnan(table))
    months = pl.Series(months_to("2020-12", table.shape[1]))
    ids = pl.Series(list(records))
    return pl.DataFrame(
        {
            "series_id": ids.gather(rows),
            "month": months.gather(columns),
            "ret": table[rows, columns],
        }
    )


def between(returns, start, stop=None):
    kept = np.full(len(returns), np.nan)
    kept[start:stop] = returns[start:stop]
    return kept


def like(returns, correlation, seed=0, scale=1.0):
    """Other returns, with exactly this correlation and `scale` times the volatility."""
    known = ~np.isnan(returns)
    x = returns[known] - returns[known].mean()
    other = np.random.default_rng([seed, 7]).standard_t(5, len(x))
    other -= other.mean() + x * (x @ other) / (x @ x)
    other *= np.linalg.norm(x) / np.linalg.norm(other)
    result = returns.copy()
    result[known] = 0.004 + scale * (correlation * x + (1 - correlation**2) ** 0.5 * other)
    return result


def linked(records, facts=None, arrivals=(), as_of=None, **links):
    """The universe and its links. `facts` has a dict by id for each column; `arrivals` has the
    ids that each delivery brought. An id's source is what comes before a colon."""
    returns = long(records) if isinstance(records, dict) else records
    ids = returns["series_id"].unique().to_list()
    if not isinstance(facts, pl.DataFrame):
        given = {name: [values.get(i) for i in ids] for name, values in (facts or {}).items()}
        facts = pl.DataFrame({"series_id": ids, **given})
    first = {name: number for number, names in enumerate(arrivals) for name in names}
    rows = [(i, i.split(":")[0] if ":" in i else None, first.get(i, 0)) for i in ids]
    origins = pl.DataFrame(rows, ORIGINS.dtypes, orient="row")
    settings = Settings(links=links).links
    universe = universe_of(returns, as_of=as_of, facts=facts)
    found = find_links(universe, settings)
    return with_fund_groups(universe, found, origins, settings), found


def pairs(links, *relations):
    chosen = links.filter(pl.col("relation").is_in(relations)) if relations else links
    return set(chosen["series_id", "other_id"].rows())


def every_correlated_pair(returns):
    wide = returns.sort("series_id").pivot("series_id", index="month", values="ret").drop("month")
    table = wide.to_numpy().T
    has, value = 1.0 * ~np.isnan(table), np.nan_to_num(table)
    n, total = has @ has.T, value @ has.T
    with np.errstate(all="ignore"):
        spread = value**2 @ has.T - total**2 / n
        correlation = (value @ value.T - total * total.T / n) / np.sqrt(spread * spread.T)
    found = set()
    for a, b in np.argwhere(np.triu((n >= 24) & (correlation >= 0.99), 1)):
        both = table[[a, b]][:, has[a] * has[b] > 0]
        count = both.shape[1]
        x, y = both[:, np.nonzero(1 - np.eye(count))[1].reshape(count, -1)]  # a month out of each
        if (np.diag(np.corrcoef(x, y), count) >= 0.98).all():
            found.add((wide.columns[a], wide.columns[b]))
    return found


def near_the_threshold(n_pairs, seed, n_months=120):
    """Market-driven funds in pairs that correlate 0.990 to 0.995, mostly over barely 24 months at
    any offset. Every third pair has a large month, and every fourth has gaps."""
    rng = np.random.default_rng(seed)
    market, records = rng.normal(0.007, 0.043, n_months), {}
    for number in range(n_pairs):
        a, b = rng.uniform(0, 0.8) * market + rng.standard_t(5, (2, n_months)) * 0.015
        start = rng.integers(0, n_months - 27)
        stop = min(start + rng.choice([24, 24, 25, 27, 31, 40, 90]), n_months)
        if number % 3 == 0:
            a[rng.integers(start, stop)] = -0.16
        if number % 4 == 0:
            stop = min(stop + 3, n_months)
            a[rng.integers(start + 1, stop - 1, 3)] = np.nan
        a = between(a, 0, stop)
        b[start:stop] = like(a[start:stop], rng.uniform(0.99001, 0.995), rng.integers(2**30))
        b = np.where(np.isnan(b) & (number % 8 == 0), 0.01, b)
        if number % 5 == 0:
            a, b = between(a, start), between(np.nan_to_num(b), 0)  # one lies within the other
        else:
            b = between(b, start)
        records |= {f"{number:05}a": a, f"{number:05}b": b}
    return long(records)
