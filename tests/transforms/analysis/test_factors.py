import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from polars.testing import assert_frame_equal

from hedgescore.schemas.analyses import FACTOR_FITS
from hedgescore.schemas.errors import SettingsError
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.analysis.factors import factor_fits, factor_models
from tests.transforms.analysis.synthetic import month, noise, universe, without

NAMES = ("Mkt-RF", "SMB", "HML", "Mom")
N = 150
X = noise(1, (N, 4))
FACTORS = dict(zip(NAMES, X.T, strict=True))
RATE = np.linspace(0.004, 0.001, N)
LOADINGS = [0.6, -0.2, 0.3, 0.1]
EXACT = RATE + 0.002 + X @ LOADINGS
FUND = EXACT + np.convolve(noise(2, N + 1, 0, 0.01), [1, 0.6], "valid")
STATISTICS = ["estimate", "t_stat", "t_stat_newey_west", "r_squared"]


def fits(funds, factors=FACTORS, spans=((0, N - 1),), risk_free=RATE, **settings):
    windows = pl.DataFrame(
        [(name, f"{a}-{b}", month(a), month(b)) for name in funds for a, b in spans],
        ["series_id", "window_name", "window_start", "window_end"],
        orient="row",
    )
    found = factor_fits(universe(funds, factors, risk_free), windows, Settings(**settings))
    return FACTOR_FITS.validate(found)


@pytest.mark.parametrize(("model", "k"), [("carhart", 4), ("fama_french", 3)])
def test_every_window_agrees_with_statsmodels(model, k):
    lags = {(0, 149): 4, (114, 149): 3, (20, 55): 3, (126, 149): 2, (138, 149): 2}
    found = fits({"a": FUND, "b": noise(3, N)}, spans=lags).filter(series_id="a", model=model)
    for (first, last), lag in lags.items():
        rows = slice(first, last + 1)
        ols = sm.OLS((FUND - RATE)[rows], sm.add_constant(X[rows, :k]))
        robust = ols.fit(cov_type="HAC", cov_kwds={"maxlags": lag, "use_correction": True})
        ours = found.filter(window_name=f"{first}-{last}")
        assert ours["term"].to_list() == ["alpha", *NAMES[:k]]
        assert ours["estimate"].to_numpy() == pytest.approx(robust.params * [12, *[1] * k])
        assert ours["t_stat"].to_numpy() == pytest.approx(ols.fit().tvalues)
        assert ours["t_stat_newey_west"].to_numpy() == pytest.approx(robust.tvalues)
        assert ours["r_squared"].to_numpy() == pytest.approx(robust.rsquared)
        assert set(ours["n_months"]) == {last - first + 1}


def test_gaps_in_the_fund_or_a_factor_are_left_out_and_lags_stay_calendar_months():
    factors = FACTORS | {"Mom": without(X[:, 3], slice(140, None), 7)}
    ours = fits({"a": without(FUND, 30, 31, 77)}, factors).filter(model="carhart")
    used = ~np.isnan(without(FUND, 30, 31, 77, 7, slice(140, None)))
    design = sm.add_constant(X)
    plain = sm.OLS((FUND - RATE)[used], design[used]).fit()
    zeroed = sm.OLS((FUND - RATE) * used, design * used[:, None])
    robust = zeroed.fit(cov_type="HAC", cov_kwds={"maxlags": 4, "use_correction": False})
    assert set(ours["n_months"]) == {136}
    assert ours["t_stat"].to_numpy() == pytest.approx(plain.tvalues)
    assert ours["t_stat_newey_west"].to_numpy() == pytest.approx(
        robust.tvalues * (131 / 136) ** 0.5
    )


def test_a_perfect_fit_gives_the_planted_terms_and_no_t():
    ours = fits({"a": EXACT}).filter(model="carhart")
    assert ours["estimate"].to_list() == pytest.approx([0.024, *LOADINGS])
    assert ours["r_squared"].to_numpy() == pytest.approx(1)
    assert ours["t_stat"].count() == ours["t_stat_newey_west"].count() == 0


def test_a_constant_excess_return_has_an_alpha_and_no_r_squared():
    ours = fits({"a": RATE + 0.01}).filter(model="carhart")
    assert ours["estimate"].to_list() == pytest.approx([0.12, 0, 0, 0, 0])
    assert ours["r_squared"].count() == ours["t_stat"].count() == 0


@pytest.mark.parametrize(
    "momentum",
    [X[:, 0] - 2 * X[:, 1], np.full(N, 0.01), np.zeros(N), without(X[:, 3], slice(11, N))],
)
def test_a_collinear_constant_or_short_factor_nulls_only_its_model(momentum):
    found = fits({"a": FUND}, FACTORS | {"Mom": momentum})
    assert found.filter(model="carhart").select(STATISTICS).null_count().row(0) == (5, 5, 5, 5)
    assert found.filter(model="fama_french").drop_nulls().height == 4


def test_each_factor_needs_three_months():
    found = fits({"a": FUND}, spans=[(0, 7), (0, 8), (0, 10), (0, 11)]).filter(term="alpha")
    assert found.drop_nulls().select("n_months", "model").rows() == [
        (9, "fama_french"),
        (11, "fama_french"),
        (12, "carhart"),
        (12, "fama_french"),
    ]


def test_a_month_with_no_risk_free_rate_nulls_its_windows():
    found = fits({"a": FUND}, spans=[(0, 99), (0, 149)], risk_free=without(RATE, 149))
    assert set(found.drop_nulls()["window_name"]) == {"0-99"}


def test_a_fund_gets_the_same_fit_alone_or_among_others():
    others = {f"other {seed}": without(noise(seed, N), slice(seed)) for seed in range(30)}
    spans = [(0, 149), (114, 149)]
    among = fits(others | {"z": FUND}, spans=spans).filter(series_id="z")
    assert_frame_equal(among, fits({"z": FUND}, spans=spans), rel_tol=1e-12, abs_tol=0)


def test_nothing_to_fit_gives_an_empty_table():
    assert fits({"a": FUND}, {}).is_empty()
    assert fits({"a": FUND}, spans=[]).is_empty()


def test_a_configured_model_is_fitted():
    ours = fits({"a": FUND}, {"trend": X[:, 0]}, factor_models={"single": ["trend"]})
    assert ours["term"].to_list() == ["alpha", "trend"]
    assert ours["estimate"][1] == pytest.approx(np.polyfit(X[:, 0], FUND - RATE, 1)[0])


def test_defaults_match_whatever_the_case_or_source():
    ids = ["french:Mkt-RF", "french:smb", "french:HML", "french:RF", "MOM"]
    assert factor_models(ids, Settings()) == {
        "carhart": ("french:Mkt-RF", "french:smb", "french:HML", "MOM"),
        "fama_french": ("french:Mkt-RF", "french:smb", "french:HML"),
    }


def test_defaults_match_the_names_that_wrds_gives():
    ids = ["mktrf", "smb", "hml", "umd"]
    assert factor_models([*ids, "rf"], Settings())["carhart"] == tuple(ids)
    assert factor_models([*ids, "mom"], Settings())["carhart"][3] == "mom"


def test_a_default_takes_neither_a_fund_nor_one_of_two_candidates():
    assert list(factor_models(NAMES, Settings(), scored=["Mom"])) == ["fama_french"]
    assert list(factor_models([*NAMES[:3], "us:Mom", "eu:Mom"], Settings())) == ["fama_french"]


def test_the_settings_replace_a_default_of_the_same_name():
    settings = Settings(factor_models={"carhart": ["SMB"]})
    assert factor_models(NAMES, settings)["carhart"] == ("SMB",)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("hsieh:PTFSDB", "factor_models.trend.*Did you mean 'hsieh:PTFSBD'"),
        ("PTFSBD", "Did you mean 'hsieh:PTFSBD'"),
        ("alpha", "intercept"),
    ],
)
def test_a_model_that_cannot_be_fitted_is_refused(name, message):
    with pytest.raises(SettingsError, match=message):
        factor_models(["hsieh:PTFSBD", "alpha"], Settings(factor_models={"trend": [name]}))
