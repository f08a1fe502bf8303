from dataclasses import replace

import polars as pl
import pytest

from hedgescore.schemas.settings import Settings
from hedgescore.transforms.peers.changes import SnapshotScores, changes
from hedgescore.transforms.peers.ranks import rank_scores
from hedgescore.transforms.scores.measuring import score_universe
from hedgescore.transforms.universe.assembly import universe_of
from tests.desk import funds, restated

MEASURES = ["sharpe_ratio", "sortino_ratio", "beta"]
MARKET, BILLS = funds(["market"], 60, "2021-01"), funds("z", 60).with_columns(ret=0.001)


def side(returns=None, market=MARKET, bills=BILLS, facts=None, code="1", copies=(), **given):
    settings = Settings(windows=("itd",), **given)
    universe = universe_of(funds("ab") if returns is None else returns, market, bills, facts=facts)
    is_primary = ~pl.col("series_id").is_in(copies)
    universe = replace(universe, funds=universe.funds.with_columns(is_primary=is_primary))
    scores = score_universe(universe, settings)
    manifest = {"settings": settings.scoring(), "code_version": code}
    return SnapshotScores(universe, scores, rank_scores(scores, MEASURES[:2], Settings()), manifest)


def both(reason):
    return {"a": reason, "b": reason}


@pytest.mark.parametrize(
    ("later", "reasons"),
    [
        ({}, {}),
        ({"code": "2"}, {}),
        ({"mar": 0.05}, both("settings")),
        ({"returns": restated(funds("ab"), "a", "2020-03", 0.00123)}, {"a": "restated"}),
        ({"returns": funds("ab", 31, "2021-01")}, both("new months")),
        ({"returns": pl.concat([funds("ab"), funds("c").with_columns(ret=0.01)])}, {"c": "new"}),
        ({"facts": pl.DataFrame({"series_id": ["b"], "status": ["dead"]})}, {"b": "dead"}),
        ({"facts": pl.DataFrame({"series_id": ["b"], "strategy": ["Macro"]})}, {"b": "master"}),
        ({"market": restated(MARKET, "market", "2020-03", -0.2)}, both("benchmark")),
        ({"bills": restated(BILLS, "z", "2020-03", 0.002)}, both("risk-free")),
        ({"copies": ["b"]}, {"b": "links"}),
        ({"returns": funds("a")}, {"b": "removed"}),
    ],
)
def test_the_reason_for_each_move(later, reasons):
    moved = changes(side(), side(**later), "sharpe_ratio", "itd").filter(
        pl.col("reason") != "peers"
    )
    assert dict(moved.select("series_id", "reason").rows()) == reasons


def test_a_fund_that_is_overtaken_moves_through_its_peers():
    star = funds("c").with_columns(pl.col("ret") + 0.1)
    moved = changes(side(funds("a")), side(pl.concat([funds("a"), star])), "sharpe_ratio", "itd")
    assert moved.select("series_id", "reason", "old_rank", "new_rank").rows() == [
        ("c", "new", None, 1),
        ("a", "peers", 1, 2),
    ]
