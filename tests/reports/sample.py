"""The files of a small synthetic home, with a fund for each case that the report must handle."""

from datetime import date

import polars as pl

from tests.support import noise, series

ODD_ID = '../a b&c#d"'
ODD_NAME = '=1+1 <b>bold</b></script><img src="x" onerror="alert(1)"><!-- [red] %{x}'
ODD_STRATEGY = "<i>Odd</i> & Co"

MARKET = noise(72, seed=500, deviation=0.04)
RATE = 0.002
RETURNS = {
    **{f"F{number:03}": noise(60, number) for number in range(110)},
    "steady": [
        round(0.004 + 0.2 * b + e, 6) for b, e in zip(MARKET, noise(72, 7, 0, 0.01), strict=True)
    ],
    "gapped": [*noise(50, 201), None, *noise(9, 202)],
    "young": [0.02, -0.01, 0.03],
    "constant": [0.005] * 48,
    ODD_ID: noise(60, 203),
}
ENDED = {"ruined": ([*noise(47, 204), -1], "2019-06"), "late": (noise(60, 205), "2020-10")}


def fund_file():
    ended = (series(returns, name, last) for name, (returns, last) in ENDED.items())
    return pl.concat([*(series(returns, name) for name, returns in RETURNS.items()), *ended])


def reference_files():
    master = pl.DataFrame(
        [
            ("steady", "Steady Fund", "Macro", date(2018, 8, 15), None),
            ("F001", "First Fund", "Macro", date(2016, 1, 15), None),
            ("ruined", "Ruined Fund", "Credit", None, "liquidated"),
            (ODD_ID, ODD_NAME, ODD_STRATEGY, None, None),
        ],
        schema=["series_id", "name", "strategy", "date_added", "exit_reason"],
        orient="row",
    )
    factors = {"Mkt-RF": [b - RATE for b in MARKET], "SMB": noise(72, 501), "HML": noise(72, 502)}
    return {
        "master/master.csv": master,
        "benchmarks/market.csv": series(MARKET, "market"),
        "factors/factors.csv": pl.concat(series(values, name) for name, values in factors.items()),
        "indices/index.csv": series(noise(72, 503), "index"),
        "funds/bad<b>.csv": "series_id,month,ret\nx,2020-01-31,<b>oops</b>\n",
    }
