import errno
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from types import SimpleNamespace

import duckdb
import pytest

from hedgescore.sql import files
from hedgescore.sql.home import Home
from hedgescore.sql.warehouse import swapping
from hedgescore.sql.warehouse.incremental import WarehouseCopy, warehouse_copy


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_COPY_BYTES", 100_000)
    home = Home(tmp_path)
    for folder in (home.scratch, home.snapshots, home.warehouse_files):
        folder.mkdir()
    with duckdb.connect(home.scratch / "first") as db:
        db.execute("create table history as select random() as value from range(50000)")
    swapping.swap(home, home.scratch / "first", {"columns": ["1.0", "1.0"]}, b"{}")
    return home


def failing(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.mark.parametrize("builder", ["1.0", "another"])
@pytest.mark.parametrize("has_kernel_copy", [True, False])
def test_the_copy_is_whole_whether_or_not_it_started_early(
    home, monkeypatch, builder, has_kernel_copy
):
    if not has_kernel_copy:
        monkeypatch.setattr(os, "copy_file_range", failing(errno.EXDEV), raising=False)
    with warehouse_copy(home) as last:
        last.start(builder)
        assert last.move_to(home.scratch / "draft")
    assert (home.scratch / "draft").read_bytes() == home.warehouse.read_bytes()


def test_a_warehouse_that_was_written_to_meanwhile_is_not_built_on(home):
    with warehouse_copy(home) as last:
        last.start("1.0")
        with duckdb.connect(home.warehouse) as db:
            db.execute("update history set value = 9")
        assert not last.move_to(home.scratch / "draft")
    assert not (home.scratch / "draft").exists()


def test_a_fault_in_the_early_copy_is_raised_and_a_retry_copies_again(home, monkeypatch):
    with warehouse_copy(home) as last:
        with monkeypatch.context() as patched:
            patched.setattr(os, "copy_file_range", failing(errno.EIO), raising=False)
            last.start("1.0")
            with pytest.raises(OSError, match="Input/output"):
                last.move_to(home.scratch / "draft")
        assert last.move_to(home.scratch / "draft")
    assert (home.scratch / "draft").read_bytes() == home.warehouse.read_bytes()


def test_a_copy_that_is_stopped_says_so(home):
    stop = Event()
    stop.set()
    assert not files.copy_until(stop, home.warehouse, home.scratch / "copy")


@pytest.mark.parametrize(("copies", "is_early"), [(3.9, False), (4, True)])
def test_an_early_copy_needs_ample_room_and_gives_it_back(home, monkeypatch, copies, is_early):
    free = copies * home.warehouse.stat().st_size
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free))
    before = set(home.scratch.iterdir())
    with ThreadPoolExecutor(1) as pool:
        last = WarehouseCopy(home, pool)
        last.start("1.0")
    assert (set(home.scratch.iterdir()) != before) == is_early
    last.discard()
    assert set(home.scratch.iterdir()) == before


def test_a_failed_copy_leaves_nothing(home, monkeypatch):
    monkeypatch.setattr(os, "fsync", failing(errno.ENOSPC))
    before = set(home.scratch.iterdir())
    with ThreadPoolExecutor(1) as pool:
        WarehouseCopy(home, pool).start("1.0")
    assert set(home.scratch.iterdir()) == before
