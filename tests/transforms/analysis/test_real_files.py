"""The Credit Suisse indices and French's factors, against figures worked out with pandas."""

from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import stats

import hedgescore
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.analysis.agreement import measure_agreement, measure_movers
from hedgescore.transforms.analysis.factors import factor_fits, factor_models
from hedgescore.transforms.scores.measuring import score_universe
from hedgescore.transforms.universe.assembly import universe_of
from hedgescore.transforms.universe.windows import windows_of
from tests.transforms.analysis import synthetic

SETTINGS = Settings(windows=["itd"])
FRENCH = ("french_3factor_raw.csv", "french_momentum_raw.csv")
INDEX = "Credit Suisse {}Hedge Fund Index"


@pytest.fixture(scope="module")
def universe(real):
    factors = pl.concat(hedgescore.read(real / name, role="factor") for name in FRENCH)
    indices = hedgescore.read(real / "cs_nav_ror_raw.csv", role="index")
    everything = pl.concat([indices, factors], how="diagonal_relaxed")
    found = universe_of(everything, None, factors.filter(series_id="RF"), date(2018, 12, 31))
    return found.only(pl.col("series_id").str.starts_with("Credit Suisse"))


@pytest.fixture(scope="module")
def table(real):
    """A column per index and factor, by month, read without the product's reader."""

    def monthly(name):
        rows = [line.split(",") for line in (real / name).read_text("latin-1").splitlines()]
        kept = {row[0]: row[1:] for row in rows if len(row[0]) == 6 and row[0].isdigit()}
        return pd.DataFrame.from_dict(kept, orient="index").astype(float) / 100

    factors = pd.concat(map(monthly, FRENCH), axis=1).set_axis(["M", "S", "H", "RF", "U"], axis=1)
    raw = pd.read_csv(real / "cs_nav_ror_raw.csv", header=None, encoding="latin-1", dtype=str)
    body = raw[raw[0].str.fullmatch(r"\d+/\d+/\d{4}", na=False)]
    body.index = pd.to_datetime(body[0]).dt.strftime("%Y%m")
    # An index's oldest row is its base value, which is no return.
    indices = {
        raw.iat[0, at].strip(): body[at + 2].dropna().iloc[:-1].str.rstrip("%").astype(float) / 100
        for at in range(1, raw.shape[1], 3)
    }
    return pd.DataFrame(indices).join(factors).sort_index().loc[:"201812"]


def test_carhart_runs_from_the_raw_french_files(universe, table):
    name = INDEX.format("Long/Short Equity ")
    fits = factor_fits(
        universe,
        windows_of(universe.funds, ["itd"]),
        factor_models(universe.returns["series_id"].unique(), SETTINGS),
    )
    ours = fits.filter(series_id=name, model="carhart")
    theirs = sm.OLS(table[name] - table["RF"], sm.add_constant(table[[*"MSHU"]])).fit()
    assert ours["n_months"][0] == 300
    assert ours["estimate"].to_list() == pytest.approx(list(theirs.params * [12, 1, 1, 1, 1]))
    assert ours["t_stat"].to_list() == pytest.approx(list(theirs.tvalues))


def test_the_manuals_answer_on_the_modified_sharpe_ratio_holds(universe, table):
    pairs = []
    for name in table.filter(like="Credit Suisse").iloc[-1].dropna().index:
        r, f = table[[name, "RF"]].dropna().to_numpy().T
        var = -(r.mean() + synthetic.modified_quantile(r, stats.norm.ppf(0.025)) * r.std())
        z = np.linspace(stats.norm.ppf(0.01), 0, 500)
        if (np.diff(synthetic.modified_quantile(r, z)) > 0).all():
            pairs.append((synthetic.sharpe(r, f), (r - f).mean() / var))
    expected = stats.spearmanr(pairs).statistic
    assert round(expected, 2) == 0.91

    scores = score_universe(universe, SETTINGS)
    found = measure_agreement(scores, SETTINGS).filter(measure="modified_sharpe_975")
    assert found.row(0)[3:] == pytest.approx((expected, 16, 4))
    movers = measure_movers(scores, SETTINGS).filter(measure="modified_sharpe_975")
    ranks = {row[0]: row[1:] for row in movers["series_id", "sharpe_rank", "measure_rank"].rows()}
    styles = ("Event Driven Distressed ", "Event Driven ", "Global Macro ")
    assert [ranks[INDEX.format(style)] for style in styles] == [(1, 3), (3, 7), (5, 1)]
    assert scores.filter(status="live")["cornish_fisher_valid"].not_().sum() == 7
