"""A home, and the command line run against it inside the test's own process."""

import io
import os
import socket
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from types import SimpleNamespace
from unittest.mock import patch

import duckdb
import polars as pl

from hedgescore import cli
from hedgescore.sql.home import Home
from tests.support import noise, series


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return result


def funds(names="abc", months=30, last="2020-12"):
    """Synthetic funds whose return in a month does not depend on which months are asked for."""
    whole = (series(noise(120, ord(name[0])), name, "2024-12") for name in names)
    cut = pl.col("month").dt.strftime("%Y-%m") <= last
    return pl.concat(fund.filter(cut).tail(months) for fund in whole)


def restated(frame, series_id, month, ret):
    chosen = (pl.col("series_id") == series_id) & (pl.col("month").dt.strftime("%Y-%m") == month)
    return frame.with_columns(ret=pl.when(chosen).then(ret).otherwise("ret"))


class Desk:
    def __init__(self, root):
        self.root, self.home = root, Home(root)
        self.home.create()

    def __call__(self, *arguments, expect=0):
        out, err = io.StringIO(), io.StringIO()
        argv = ["hedgescore", *map(str, arguments), "--home", str(self.root)]
        with patch.object(sys, "argv", argv), redirect_stdout(out), redirect_stderr(err):
            try:
                cli.main()
            except SystemExit as end:
                code = end.code
        assert code in (expect if isinstance(expect, tuple) else (expect,)), (
            f"exit {code}\n{out.getvalue()}\n{err.getvalue()}"
        )
        assert "Traceback" not in err.getvalue()
        return SimpleNamespace(out=out.getvalue(), err=err.getvalue(), code=code)

    def drop(self, name, content):
        """Put a file in the inbox, as one that has finished copying."""
        path = self.home.inbox / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content if isinstance(content, str) else content.write_csv())
        os.utime(path, (time.time() - 60,) * 2)
        return path

    def configure(self, text):
        self.home.settings_file.write_text(text)

    def sql(self, query):
        with duckdb.connect(self.home.warehouse, read_only=True) as db:
            return db.sql(query).pl()

    def rows(self, query):
        return self.sql(query).rows()

    def snapshots(self):
        manifests = self.home.snapshots.rglob("manifest.json")
        return sorted(file.parent.relative_to(self.home.snapshots).as_posix() for file in manifests)

    def files(self):
        """Each file's size and time, to tell whether anything but the log of runs was written."""
        found = (file for file in self.root.rglob("*") if file.is_file() and file.name != ".lock")
        found = (file for file in found if file.parent != self.home.status)
        return {file: (file.stat().st_size, file.stat().st_mtime_ns) for file in found}
