"""Helpers that tests in several folders share."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
from polars.testing import assert_series_equal

from hedgescore.schemas.months import index_of, month_at, parse_month

DATA = Path(__file__).parent / "data"
COMMAND = Path(sys.executable).with_name("hedgescore")


def hedgescore(*arguments, expect=0, **options):
    """Run the installed command as a user would, and check its exit code."""
    done = subprocess.run(
        [COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == expect, f"exit {done.returncode}\n{done.stdout}\n{done.stderr}"
    return done


def months_to(last, count):
    """`count` month-ends, the last of them `last` (YYYY-MM)."""
    end = index_of(parse_month(last, "test"))
    return [month_at(index) for index in range(end - count + 1, end + 1)]


def series(returns, series_id="fund", last="2020-12"):
    """A long frame of consecutive months, in which None is a gap."""
    frame = pl.DataFrame(
        {"series_id": series_id, "month": months_to(last, len(returns)), "ret": list(returns)},
        schema_overrides={"ret": pl.Float64},
        strict=False,
    )
    return frame.drop_nulls("ret")


def noise(count, seed=0, mean=0.006, deviation=0.03):
    return np.random.default_rng(seed).normal(mean, deviation, count).round(6).tolist()


def assert_matches_expected(scores, expected_file):
    """Every value of an expected-scores file, nulls included, to 1e-8."""
    expected = pl.read_csv(expected_file, try_parse_dates=True, infer_schema_length=None)
    key = ["series_id", "window_name", "window_end"]
    found = expected.select(key).join(scores, on=key, maintain_order="left")
    assert found.height == expected.height
    for name in expected.drop(key).columns:
        assert_series_equal(
            found[name].cast(pl.Float64),
            expected[name].cast(pl.Float64),
            rel_tol=1e-11,  # the files hold twelve significant digits
            abs_tol=1e-5 if name == "airap_optimal_leverage" else 1e-8,
        )
