"""One spelling for each strategy and currency."""

import polars as pl
import pytest

import hedgescore
from hedgescore.transforms.analysis.selection import select_peers
from hedgescore.transforms.universe.assembly import universe_of
from tests.support import noise, series


def universe(lengths=None, **labels):
    count = len(next(iter(labels.values())))
    ids = [f"f{number:02}" for number in range(count)]
    returns = map(series, map(noise, lengths or [12] * count), ids)
    return universe_of(pl.concat(returns), facts=pl.DataFrame({"series_id": ids, **labels}))


def strategies(*written, lengths=None):
    return universe(lengths, strategy=list(written)).funds["strategy"].to_list()


def test_case_spacing_and_a_final_stop_make_no_new_group():
    written = ["global macro", "GLOBAL MACRO", " Global\xa0 Macro", "Global Macro.", "GlobalMacro."]
    assert strategies(*written) == ["Global Macro"] * 5
    assert strategies("Long/Short", "long / short") == ["Long/Short"] * 2
    assert strategies("cta", "CTA", "Cta") == ["CTA"] * 3


def test_other_differences_do():
    written = ["Long/Short", "Long Short", "Misc.", "U.S. Equity", "US Equity", None]
    assert strategies(*written) == written
    assert strategies("all", " ") == ["All", None]


def test_newcomers_do_not_change_the_spelling():
    newcomers = ["Global Macro"] * 3 + ["GLOBAL MACRO"]
    assert set(strategies("Global macro", *newcomers, lengths=[24, 6, 6, 6, 48])) == {
        "Global macro"
    }


def test_a_long_frames_strategies_are_joined_too():
    funds = [("a", "Macro"), ("b", "macro.")]
    frame = pl.concat(series(noise(6), i).with_columns(strategy=pl.lit(s)) for i, s in funds)
    scores = hedgescore.score(frame, windows="itd", measures="n_months")
    assert scores["strategy"].to_list() == ["Macro", "Macro"]


@pytest.mark.parametrize("typed", ["Global Macro", "global macro.", "GLOBAL  MACRO"])
def test_a_strategy_is_found_as_it_is_typed(typed):
    everyone = universe(strategy=["Global Macro", "global macro.", "Credit"])
    assert select_peers(everyone, strategy=typed).funds["series_id"].to_list() == ["f00", "f01"]


def test_currencies_become_codes():
    codes = {
        "USD": ["US Dollar", "usd", " U.S. dollars", "US$", "US Dollar (USD)", "USD"],
        "EUR": ["Euro", "euros", "€", "EUR - Euro"],
        "GBP": ["Pound Sterling", "British Pound", "£"],
        "JPY": ["Japanese Yen", "yen"],
        "CNY": ["Chinese Yuan Renminbi", "RMB"],
        "CHF": ["Swiss Franc"],
        "SEK": ["Swedish Krona"],
        "ILS": ["ils"],
    }
    expected = {written: code for code in codes for written in codes[code]}
    assert universe(currency=list(expected)).funds["currency"].to_list() == [*expected.values()]


def test_an_ambiguous_or_unknown_currency_stays_as_written():
    written = ["Dollar", "$", "Peso", "Krona", "¥", "Gold oz", "All", "Euro (USD)", "n/a", None]
    assert universe(currency=written).funds["currency"].to_list() == written
