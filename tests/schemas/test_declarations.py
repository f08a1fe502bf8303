import math
import re
import tomllib
from importlib.resources import files
from pathlib import Path

import polars as pl
import pytest
from pandera.errors import SchemaErrors

from hedgescore.schemas.errors import SettingsError
from hedgescore.schemas.inputs import RETURNS
from hedgescore.schemas.settings import Settings, checked
from hedgescore.sql.home import Home
from tests.support import series


@pytest.mark.parametrize(
    "wrong",
    [
        {"ret": -1.01},
        {"ret": None},
        {"aum": math.nan},
        {"aum": math.inf},
        {"month": pl.date(2020, 1, 31)},
    ],
)
def test_a_table_refuses_what_breaks_its_declaration(wrong):
    sound = series([-1.0, 0.02]).with_columns(aum=None)
    assert RETURNS.validate(sound).height == 2
    with pytest.raises(SchemaErrors):
        RETURNS.validate(sound.with_columns(**wrong))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("benchmrak = 'x'", "benchmrak: there is no such setting. Did you mean 'benchmark'?"),
        (
            "[[inputs]]\nmatch = '*'\nunit = 'percent'",
            "inputs.1.unit: there is no such setting. Did",
        ),
        ("[gsra_weights]\ntails = 1", "Did you mean 'tail'?"),
        ("risk_free = 3", "Write 3% as 0.03"),
        ("mar = nan", "mar: nan cannot be used"),
        ("windows = ['3y']", "'3y' is not a window"),
        ("windows = [", "must be TOML"),
    ],
)
def test_a_wrong_setting_names_the_file_and_the_remedy(tmp_path, text, message):
    (tmp_path / "hedgescore.toml").write_text(text)
    with pytest.raises(SettingsError, match=rf"hedgescore\.toml: .*{re.escape(message)}"):
        Home(tmp_path).settings()


def test_every_line_of_the_settings_template_can_be_switched_on():
    template = (files("hedgescore.commands") / "hedgescore.toml").read_text()
    switched_on = tomllib.loads(re.sub(r"^# (\w+ = |\[)", r"\1", template, flags=re.MULTILINE))
    settings = checked(Settings, switched_on, "the template")
    assert (settings.benchmark, settings.windows) == ("market", Settings().windows)


def test_the_manual_has_every_setting():
    page = (Path(__file__).parents[2] / "docs" / "settings.md").read_text()
    assert [name for name in Settings.model_fields if f"`{name}`" not in page] == []
