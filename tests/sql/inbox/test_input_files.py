import pytest

from hedgescore.schemas import limits
from hedgescore.schemas.errors import InputError
from hedgescore.schemas.options import ReadOptions
from hedgescore.schemas.settings import Settings
from hedgescore.sql.home import Home
from hedgescore.sql.inbox.input_files import options_for, read_bytes


@pytest.fixture
def home(tmp_path):
    home = Home(tmp_path / "home")
    home.create()
    return home


def options(path, home, *rules, **given):
    return options_for(path, home, Settings(inputs=rules), ReadOptions(**given)).given()


def test_bytes_are_read_up_to_the_limit(tmp_path, monkeypatch):
    (file := tmp_path / "a.csv").write_bytes(b"abc")
    assert read_bytes(file) == b"abc"
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2)
    with pytest.raises(InputError, match="3 bytes, over the limit of 2"):
        read_bytes(file)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("gone.csv", "no such file"), (".", "a folder"), ("x" * 300, "cannot be read")],
)
def test_what_is_not_a_readable_file_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        read_bytes(tmp_path / name)


def test_the_inbox_folder_gives_the_role_at_any_depth(home, tmp_path):
    assert options(home.inbox / "indices/2024/funds/a.csv", home) == {"role": "index"}
    assert options(home.inbox / "a.csv", home) == {}
    assert options(tmp_path / "indices/a.csv", home) == {}


def test_a_link_has_the_role_of_the_folder_that_it_is_in(home, tmp_path):
    (link := home.inbox / "riskfree/a.csv").symlink_to(tmp_path / "elsewhere.csv")
    assert options(link, home) == {"role": "riskfree"}


def test_later_rules_and_then_given_options_win(home):
    rules = (
        {"match": "funds/*", "units": "percent", "source": "v", "role": "index"},
        {"match": "a*.csv", "units": "decimal", "sheet": "One"},
        {"match": "indices/*", "name": "never"},
    )
    found = options(home.inbox / "funds/a.csv", home, *rules, sheet="Two")
    assert found == {"role": "index", "units": "decimal", "source": "v", "sheet": "Two"}


@pytest.mark.parametrize(
    ("glob", "matches"),
    [
        ("funds/a*", True),
        ("a.csv", True),
        ("funds/**/a.csv", True),
        ("nds/a*", False),
        ("b*", False),
    ],
)
def test_outside_the_inbox_a_rule_matches_the_tail_of_the_path(home, tmp_path, glob, matches):
    assert bool(options(tmp_path / "funds/a.csv", home, {"match": glob, "source": "v"})) == matches


def test_a_rule_for_a_name_does_not_match_a_folder_on_the_way(home, tmp_path):
    assert options(tmp_path / "vendor/b.csv", home, {"match": "vendor*", "source": "v"}) == {}
