from datetime import date

import polars as pl
import pytest

from hedgescore.demo import write_inbox
from hedgescore.demo.strategies import STRATEGIES
from hedgescore.schemas.inputs import MASTER, RETURNS
from hedgescore.sql.home import INBOX_ROLES
from tests.transforms.universe.links.lookalikes import linked, pairs


@pytest.fixture(scope="module")
def inbox(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inbox")
    write_inbox(folder)
    return folder


def read(inbox, folder):
    path = inbox / folder / f"synthetic_{folder}.csv"
    return pl.read_csv(path, try_parse_dates=True, infer_schema_length=None)


@pytest.fixture(scope="module")
def panel(inbox):
    return read(inbox, "funds").join(read(inbox, "master"), on="series_id", maintain_order="left")


def contents(inbox):
    return {path.parent.name: path.read_bytes() for path in inbox.glob("*/*")}


def test_a_seed_decides_every_byte(inbox, tmp_path):
    write_inbox(tmp_path)
    assert contents(tmp_path) == contents(inbox)
    write_inbox(tmp_path, seed=2)
    assert contents(tmp_path)["funds"] != contents(inbox)["funds"]


def test_every_role_has_a_valid_file_of_synthetic_names(inbox):
    assert set(contents(inbox)) == set(INBOX_ROLES) - {"fx"}  # the demo has one currency
    for folder in contents(inbox):
        names = read(inbox, folder)["portfolio" if folder == "portfolios" else "name"]
        assert names.str.starts_with("Synthetic ").all()
    assert RETURNS.validate(read(inbox, "funds"))["series_id"].n_unique() == 300 + len(STRATEGIES)
    MASTER.validate(read(inbox, "master").with_columns(benchmark=None))
    assert set(read(inbox, "factors")["series_id"]) == {"Mkt-RF", "SMB", "HML", "Mom"}


def test_there_are_deaths_late_reporters_and_unknown_listings(panel):
    funds = panel.group_by("series_id", "status", "exit_reason", "date_added").agg(pl.max("month"))
    assert set(funds["exit_reason"]) == {"liquidated", "merged", "closed_to_investors", None}
    assert funds.filter(pl.col("month") < date(2025, 12, 31), status="live").height >= 5
    assert funds.filter(pl.col("month") == date(2025, 12, 31)).height >= 120
    assert 20 < funds["date_added"].null_count() < 80


def test_the_planted_share_classes_are_the_only_links(inbox):
    _, links = linked(read(inbox, "funds"), read(inbox, "master").select("series_id", "manager"))
    planted = {(f"{each.code}01", f"{each.code}01-OFF") for each in STRATEGIES}
    assert pairs(links) == pairs(links, "same") == planted


def test_backfilled_months_beat_listed_ones(panel):
    excess = panel.with_columns(pl.col("ret") - pl.col("ret").mean().over("strategy", "month"))
    backfilled = excess.filter(pl.col("month") < pl.col("date_added"))["ret"].mean()
    listed = excess.filter(pl.col("month") >= pl.col("date_added"))["ret"].mean()
    assert 0.003 < backfilled - listed < 0.006


def test_credit_is_smoothed_and_fat_tailed_and_macro_is_not_smoothed(panel):
    ret = pl.col("ret")
    funds = panel.group_by("strategy", "series_id").agg(
        rho=pl.corr(ret, ret.shift()), kurtosis=ret.kurtosis(), volatility=ret.std() * 12**0.5
    )
    assert funds.filter(strategy="Credit")["rho"].median() > 0.3
    assert abs(funds.filter(strategy="Global Macro")["rho"].median()) < 0.1
    assert funds.filter(strategy="Credit")["kurtosis"].median() > 1
    assert funds["volatility"].is_between(0.01, 0.35).all()
