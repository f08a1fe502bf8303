"""Backtest the stress tests on real funds, and find the values of their Calibration.

python -m benchmarks.stress ../shared

Each fall is forecast from the months before it alone, with intervals calibrated on the others.
"""

import sys
from dataclasses import astuple, dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl
from scipy import optimize

import hedgescore
from hedgescore.schemas.inputs import RETURNS
from hedgescore.schemas.months import index_of, month_at, month_index, parse_month
from hedgescore.transforms.analysis.stress import scenarios
from hedgescore.transforms.analysis.stress.forecasts import Calibration, Forecaster, combined
from hedgescore.transforms.universe.assembly import universe_of

FALLS = [
    ("1998-07", "1998-08"),
    ("2001-08", "2001-09"),
    ("2002-06", "2002-09"),
    ("2008-09", "2008-11"),
    ("2011-08", "2011-09"),
    ("2018-10", "2018-12"),
    ("2020-02", "2020-03"),
]
# Used in no calibration.
OTHER_FALLS = [
    ("2000-09", "2001-03"),
    ("2009-01", "2009-02"),
    ("2010-05", "2010-06"),
    ("2015-08", "2015-09"),
]
CARHART = ("mktrf", "smb", "hml", "umd")
# A new crisis is less like those seen than they are like one another, so 90% needs a margin.
TARGET = 0.92
PORTFOLIOS, HOLDINGS = 1000, 10
ID, MONTH = pl.col("series_id"), pl.col("month")
ACTUAL, EXPECTED = pl.col("actual_return"), pl.col("expected_return")


@dataclass(frozen=True)
class Fall:
    name: str
    funds: pl.DataFrame
    portfolios: pl.DataFrame


def forecast(returns: pl.DataFrame, factors: pl.DataFrame, first: str, last: str) -> Fall | None:
    """Forecast one fall for the funds that lived through it, and for random portfolios of them."""
    start, end = (index_of(parse_month(month, "fall")) for month in (first, last))
    before, during = month_index(MONTH) < start, month_index(MONTH).is_between(start, end)
    actual = (
        returns.filter(during).group_by(ID).agg(n=pl.len(), ret=(pl.col("ret") + 1).product() - 1)
    )
    actual = actual.filter(n=end - start + 1)
    if (known := returns.filter(before).join(actual, on="series_id", how="semi")).is_empty():
        return None
    rate = factors.filter(before, series_id="rf")
    universe = universe_of(known, risk_free=rate, as_of=month_at(start - 1))
    rows = [universe.returns, RETURNS.conform(factors.filter(before, ID.is_in(CARHART)))]
    universe = replace(universe, returns=pl.concat(rows).sort(ID, MONTH))
    forecaster = Forecaster(
        universe, universe.funds, scenarios.Factors(universe, {"carhart": CARHART})
    )
    moves = {name: factors.filter(during, series_id=name)["ret"].to_numpy() for name in CARHART}
    funds = forecaster.forecast(scenarios.Path(first, end - start + 1, moves))
    funds = funds.drop_nulls("expected_return").join(actual, on="series_id", maintain_order="left")
    funds = funds.with_columns(actual_return="ret")
    if len(funds) < HOLDINGS:
        return None
    wide = factors.pivot("series_id", index="month", values="ret").sort("month")
    simple = [
        simple_method(known.filter(series_id=each), wide, start, end) for each in funds["series_id"]
    ]
    funds = funds.with_columns(simple=pl.Series(simple))
    rng, weights = np.random.default_rng(start), np.zeros((PORTFOLIOS, len(funds)))
    for row in weights:
        row[rng.choice(len(funds), HOLDINGS, replace=False)] = 1 / HOLDINGS
    portfolios = pl.DataFrame(
        combined(funds, weights, *forecaster.unexplained(funds))
    ).with_columns(
        actual_return=weights @ funds["actual_return"].to_numpy(),
        simple=weights @ funds["simple"].to_numpy(),
        market_return=funds["market_return"][0],
    )
    return Fall(f"{first} to {last}", funds, portfolios)


def simple_method(fund: pl.DataFrame, factors: pl.DataFrame, start: int, end: int) -> float:
    """The baseline: 60 months on Carhart's factors and last month's market, with alpha left out."""
    first = index_of(factors["month"][0])
    wide = {column.name: column.to_numpy() for column in factors}
    x = np.column_stack([*(wide[name] for name in CARHART), np.roll(wide["mktrf"], 1)])
    own = fund.select("ret", at=month_index(MONTH) - first).filter(
        pl.col("at") >= start - first - 60
    )
    at, fall = own["at"].to_numpy(), slice(start - first, end - first + 1)
    design = np.column_stack([np.ones(len(at)), x[at]])
    slopes = np.linalg.lstsq(design, own["ret"].to_numpy() - wide["rf"][at])[0][1:]
    return float(np.prod(1 + wide["rf"][fall] + x[fall] @ slopes) - 1)


def held(calibration: Calibration, rows: pl.DataFrame) -> float:
    return calibration.interval(rows).select(ACTUAL.is_between("low", "high").mean()).item()


def calibrate(falls: list[Fall]) -> Calibration:
    """Minimise Winkler's score of the intervals, and then widen them to hold TARGET."""
    needed = ("expected_return", "actual_return", "market_return", "error", "noise", "systematic")
    groups = [each for fall in falls for each in (fall.funds, fall.portfolios)]
    rows = pl.concat(
        each.select(needed).with_columns(share=1 / len(each) / len(groups)) for each in groups
    )
    low, high, share = pl.col("low"), pl.col("high"), pl.col("share")
    score = (high - low + 20 * ((low - ACTUAL).clip(0) + (ACTUAL - high).clip(0))) / pl.col("error")

    def mean(figure: pl.Expr, values: np.ndarray) -> float:
        return Calibration(*np.abs(values)).interval(rows).select((share * figure).sum()).item()

    options = {"xatol": 1e-3, "fatol": 1e-4}
    best = optimize.minimize(
        lambda x: mean(score, x), [1.2, 0.1, 0.2], method="Nelder-Mead", options=options
    ).x
    wider = optimize.brentq(
        lambda k: mean(ACTUAL.is_between(low, high), k * best) - TARGET, 0.5, 3, xtol=1e-3
    )
    return Calibration(*np.abs(wider * best).round(2).tolist())


def table(falls: list[Fall], calibrations: list[Calibration]) -> pl.DataFrame:
    rows = []
    for fall, calibration in zip(falls, calibrations, strict=True):
        figures = fall.funds.select(
            funds=pl.len(),
            mean_return=100 * ACTUAL.mean(),
            foretold=100 * EXPECTED.mean(),
            mean_error=100 * (ACTUAL - EXPECTED).abs().mean(),
            simple_error=100 * (ACTUAL - pl.col("simple")).abs().mean(),
            no_loss_error=100 * ACTUAL.abs().mean(),
            r_squared=pl.col("r_squared").median(),
            funds_held=100 * held(calibration, fall.funds),
            portfolios_held=100 * held(calibration, fall.portfolios),
        )
        rows.append({"fall": fall.name, **figures.row(0, named=True)})
    found = pl.DataFrame(rows)
    return pl.concat(
        [found, found.mean().with_columns(fall=pl.lit("mean"))], how="vertical_relaxed"
    )


def forecasts(
    returns: pl.DataFrame, factors: pl.DataFrame, falls: list[tuple[str, str]] = FALLS
) -> list[Fall]:
    return [found for fall in falls if (found := forecast(returns, factors, *fall))]


def backtest(falls: list[Fall]) -> pl.DataFrame:
    return table(
        falls, [calibrate([other for other in falls if other is not fall]) for fall in falls]
    )


def main(shared: Path) -> None:
    factors = hedgescore.read(shared / "morningstar/factordata.csv", role="factor")
    returns = hedgescore.read(shared / "morningstar/mri.csv")
    falls = forecasts(returns, factors)
    others = {
        "Morningstar, other falls": forecasts(returns, factors, OTHER_FALLS),
        "Altegris": forecasts(
            hedgescore.read(
                shared / "real/altegris_cta_panel_excerpt.txt", columns="date,ret,manager,name,id"
            ),
            factors,
        ),
        "Credit Suisse": forecasts(hedgescore.read(shared / "real/cs_nav_ror_raw.csv"), factors),
    }
    with pl.Config(tbl_formatting="MARKDOWN", float_precision=2, tbl_cols=-1, tbl_width_chars=200):
        print("Morningstar, each fall calibrated on the other six", backtest(falls), sep="\n")
        print(f"On all seven: {astuple(calibrate(falls))}. In use: {astuple(Calibration())}.")
        for name, each in others.items():
            print(
                f"{name}, with the values in use",
                table(each, [Calibration()] * len(each)),
                sep="\n",
            )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
