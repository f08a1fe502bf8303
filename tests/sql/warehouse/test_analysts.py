"""What analysts do to the warehouse stays out of the next, and a query writes nothing."""

import errno
import json
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from hedgescore.schemas.errors import DataError
from hedgescore.sql.home import Home
from hedgescore.sql.warehouse import querying, swapping


def put_in_place(home, number):
    draft = home.scratch / "draft.duckdb"
    with duckdb.connect(draft) as db:
        db.execute(f"create table scores as select {number} as x, 'text' as copy")
    swapping.swap(home, draft, {}, json.dumps({"path": number}).encode())


def shown(home):
    with duckdb.connect(home.warehouse, read_only=True) as db:
        ((number,),) = db.sql("select x from warehouse.scores").fetchall()
    return number, json.loads(home.pointer.read_text())["path"]


@pytest.fixture
def home(tmp_path, monkeypatch):
    home = Home(tmp_path / "home")
    for folder in (home.scratch, home.snapshots):
        folder.mkdir(parents=True)
    put_in_place(home, 1)
    monkeypatch.chdir(tmp_path)
    return home


def write_across(home, meanwhile):
    """A client opens the warehouse for writing, writes later on, and never closes it."""
    script = (
        "import duckdb, os, sys; db = duckdb.connect(sys.argv[1]); print(flush=True); input(); "
        "db.execute('update scores set x = 99'); os._exit(0)"
    )
    command = [sys.executable, "-c", script, home.warehouse]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as client:
        client.stdout.readline()
        meanwhile()
        client.communicate(b"\n")
    assert client.returncode == 0


def test_a_write_to_the_old_warehouse_never_shows_in_the_new(home):
    write_across(home, lambda: put_in_place(home, 2))
    assert shown(home) == (2, 2)
    swapping.finish_swap(home)
    assert len(list(home.warehouse_files.iterdir())) == 2  # the file and its stamp


def test_without_links_queries_pass_over_such_a_write_and_the_next_run_drops_it(home, monkeypatch):
    def no_links(*_):
        raise OSError(errno.EOPNOTSUPP, "no links here")

    monkeypatch.setattr(Path, "symlink_to", no_links)
    put_in_place(home, 2)
    write_across(home, lambda: put_in_place(home, 3))
    assert querying.query(home, "select x from scores").item() == 3
    swapping.finish_swap(home)
    assert shown(home) == (3, 3)


@pytest.mark.parametrize("fault", [OSError(errno.EIO, "failed"), SystemExit])
def test_the_pointer_and_the_warehouse_do_not_stay_apart(home, monkeypatch, fault):
    rename, is_dead = Path.replace, []

    def failing(path, target):
        if is_dead or target == home.warehouse:
            is_dead.extend([True] * (fault is SystemExit))  # a killed process undoes nothing
            raise fault
        return rename(path, target)

    with monkeypatch.context() as patched, pytest.raises((OSError, SystemExit)):
        patched.setattr(Path, "replace", failing) or put_in_place(home, 2)
    if is_dead:
        assert shown(home) == (1, 2)
        swapping.finish_swap(home)
    assert shown(home) == (1, 1)


@pytest.mark.parametrize(
    "query",
    [
        "explain analyze copy (select 1) to 'out'",
        "select 'é€'; /* é */ EXPLAIN (analyze) Copy scores TO 'out'",
        "with x as (copy (select 1) to 'out') from x",
        "copy (pivot scores on x using first(copy)) to 'out'",
        "from enable_logging(storage = 'file', storage_path = 'out')",
        "from enable_profiling(save_location = 'out.json', format = 'json')",
        "from json_execute_serialized_sql(json_serialize_sql("
        "$$with x as (copy (select 1) to 'out') from x$$))",
        "explain analyze create table mine as select 1",
        "export database 'out'",
    ],
)
def test_no_query_writes_a_file(home, tmp_path, query):
    before = set(tmp_path.rglob("*"))
    with pytest.raises(DataError):
        querying.query(home, query)
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.parametrize(
    "query",
    [
        "explain analyze select x from scores",
        "explain (format json) from scores",
        "select copy, 'copy x to y' from scores",
        "from 'mine.csv' join scores using (x)",
        "summarize scores",
    ],
)
def test_queries_that_only_read_are_answered(home, tmp_path, query):
    (tmp_path / "mine.csv").write_text("x\n1\n")
    assert len(querying.query(home, query))
