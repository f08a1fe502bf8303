from datetime import date

import numpy as np
import polars as pl
import pytest

from hedgescore.reports.cautions import cautions
from hedgescore.reports.labels import measure_title
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.scores.measuring import score_universe
from hedgescore.transforms.universe.assembly import universe_of
from tests.support import noise, series

SOUND = noise(60, seed=3, mean=0.015, deviation=0.02)
CASES = {
    "sound": (SOUND, None),
    "backfilled": (SOUND, "1 of these 60 months was reported after the fact"),
    "assumed": (SOUND, "12 of these 60 months were taken to be reported after the fact"),
    "stale": (SOUND, "its last return is for November 2020, 1 month behind"),
    "short": (SOUND[:39], "These figures rest on 39 months"),
    "smooth": (np.convolve(SOUND, [0.25] * 4, "valid"), "Each month tends to follow the last"),
    "crashed": ([*SOUND[1:], -0.3], "Its worst month was −30.00%"),
    "sunk": ([*SOUND[2:], 0.2, -0.2], "It ends the window 20.0% below its peak"),
    "wild": ([*SOUND[1:], 0.9], "too far from normal for modified VaR"),
    "lucky": ([0.031, -0.03] * 30, "could be chance"),
}


@pytest.fixture(scope="module")
def said():
    returns = pl.concat(
        series(values, name, "2020-11" if name == "stale" else "2020-12")
        for name, (values, _) in CASES.items()
    )
    listings = {"backfilled": date(2016, 2, 1), "assumed": None}
    facts = pl.DataFrame(
        {
            "series_id": list(CASES),
            "date_added": [listings.get(name, date(2000, 1, 1)) for name in CASES],
        }
    )
    settings = Settings(windows=("itd",), assumed_backfill_months=12)
    scores = score_universe(universe_of(returns, facts=facts, settings=settings), settings)
    return dict(zip(scores["series_id"], cautions(scores).to_list(), strict=True))


def test_a_sound_record_has_no_caution(said):
    assert said["sound"] == []


@pytest.mark.parametrize("name", list(CASES)[1:])
def test_each_caution_arises_where_it_was_planted(said, name):
    assert CASES[name][1] in " ".join(said[name])


def test_every_measure_has_a_title_of_its_own():
    assert len({measure_title(name) for name in MEASURES}) == len(MEASURES)
    assert measure_title("cvar_historical_95") == "Historical CVaR 95%"
