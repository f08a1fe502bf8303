"""Links in real databases."""

import json

import polars as pl
import pytest

from hedgescore.schemas.options import ReadOptions
from hedgescore.transforms.parsing import parse
from tests.transforms.universe.links.lookalikes import every_correlated_pair, linked, pairs


def read(path, **options):
    return parse(path.read_bytes(), path.name, ReadOptions(**options))


def test_the_morningstar_funds(real):
    folder = real.with_name("morningstar")
    if not folder.is_dir():
        pytest.skip("the third-party database is not in ../shared/morningstar")
    expected = json.loads((folder / "expected.json").read_text())
    returns = read(folder / "mri.csv").returns
    universe, links = linked(returns, read(folder / "basedata.csv").facts)
    correlated = links.filter(basis="correlation")
    for relation, key in (("same", "same_fund"), ("levered", "levered")):
        found = correlated.filter(relation=relation)["series_id", "other_id"]
        assert list(map(list, found.rows())) == expected[key]
    assert pairs(correlated) == every_correlated_pair(returns)

    survivors = links.filter(basis="but_one_month")
    for *pair, month in survivors["series_id", "other_id", "disagreeing_month"].rows():
        others = returns.filter(pl.col("series_id").is_in(pair), pl.col("month") != month)
        assert every_correlated_pair(others) == {tuple(pair)}
    assert len(survivors) == 6

    further = pairs(links) - pairs(correlated) - pairs(survivors)
    for pair in further:
        one, other = (returns.filter(series_id=name) for name in pair)
        both = one.join(other, on="month").sort("month")
        agrees = both["ret"].round(4) == both["ret_right"].round(4)
        assert agrees.cast(int).rolling_sum(12).max() == 12
    assert len(further) == 2
    assert universe.funds["is_primary"].sum() == expected["funds_after_linking"] - 2 - 6


def test_a_second_vendors_copy_of_altegris_programmes(real):
    first = read(real / "altegris_cta_panel_excerpt.txt", columns="date,ret,manager,name,id")
    ids = first.returns.filter(pl.len().over("series_id") >= 36)["series_id"].unique().sort()[::2]
    ret = pl.col("ret")
    copies = (
        first.returns.filter(pl.col("series_id").is_in(ids.implode()))
        .filter(pl.int_range(pl.len()).over("series_id") >= 7)
        .with_columns(
            series_id="v2:" + pl.col("series_id"),
            ret=(ret - 0.0008 - 0.05 * ret.clip(lower_bound=0)).round(3),
        )
    )
    _, links = linked(pl.concat([first.returns, copies]), first.facts)
    assert pairs(links, "same") == {(name, f"v2:{name}") for name in ids}
    assert len(ids) > 40
