"""`make bench`, or `make bench BENCH="measures nightly"` for some of the parts."""

import os
import platform
import shutil
import socket
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import polars as pl
import psutil

import hedgescore
from benchmarks import baselines, linking
from benchmarks.workload import MONTHS, WINDOWS, workload

FUNDS = 10_000
BACKFILL_MONTHS = 36
COMMAND = Path(sys.executable).with_name("hedgescore")


def seconds(work: Callable[[], object], repeats: int) -> float:
    """The median time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def report(what: str, took: float, remark: str = "") -> None:
    print(f"| {what} | {took:.2f} s | {remark} |", flush=True)


@dataclass
class Bench:
    folder: Path
    api: str
    baseline: float = 0.0
    nightly_run: float = 0.0

    def __post_init__(self) -> None:
        self.data = workload(FUNDS)
        self.arrays = baselines.fund_arrays(self.data)
        self.baseline = seconds(self._run_baseline, 3)
        what = f"baseline: empyrical fund by fund, 12 measures, {len(self.data.returns):,} rows"
        report(what, self.baseline)

    def _run_baseline(self) -> None:
        self.theirs = baselines.fund_by_fund(self.arrays)

    def command(self, *arguments: object, server: bool = True) -> tuple[float, float]:
        """Seconds, and the peak memory in GB, of the command as a user runs it."""
        environment = os.environ | ({"PREFECT_API_URL": self.api} if server else {})
        with (self.folder / "output.txt").open("w+") as output:
            start, peak = time.perf_counter(), 0
            process = psutil.Popen(
                [COMMAND, *map(str, arguments)], env=environment, stdout=output, stderr=output
            )
            while process.poll() is None:
                peak = max(peak, _peak_memory(process))
                time.sleep(0.02)
            took = time.perf_counter() - start
            output.seek(0)
            assert process.returncode == 0, output.read()
        return took, peak / 1e9

    def home(self, name: str, n_funds: int) -> Path:
        home = self.folder / name
        shutil.rmtree(home, ignore_errors=True)
        (self.data if n_funds == FUNDS else workload(n_funds)).write_inbox(home / "inbox")
        (home / "hedgescore.toml").write_text(f"windows = {WINDOWS}")
        for file in home.glob("inbox/*/*"):
            os.utime(file, (time.time() - 60,) * 2)  # a run waits for files that are brand new
        return home

    def measures(self) -> None:
        data = self.data

        def score(measures: list[str] | None = None, risk_free: object = 0.0) -> pl.DataFrame:
            return hedgescore.score(data.returns, data.benchmark, risk_free, WINDOWS, measures)

        baselines.check_agreement(score(baselines.TWELVE), self.theirs)
        matrices = baselines.window_arrays(self.arrays)
        cases: dict[str, Callable[[], object]] = {
            "`hedgescore.score`, the same 12": lambda: score(baselines.TWELVE),
            "`hedgescore.score`, all measures": lambda: score(risk_free=data.risk_free),
            "empyrical on 2-D arrays, 8 measures": lambda: baselines.two_dimensional(matrices),
            "`hedgescore.score`, the same 8": lambda: score(baselines.EIGHT),
        }
        for what, work in cases.items():
            took = seconds(work, 5)
            report(what, took, f"{self.baseline / took:.1f} times faster than the baseline")

    def nightly(self) -> None:
        runs = [self.command("run", "--home", self.home("home", FUNDS)) for _ in range(3)]
        self.nightly_run, memory = sorted(runs)[1][0], max(peak for _, peak in runs)
        ratio = self.nightly_run / self.baseline
        report("nightly run", self.nightly_run, f"{ratio:.2f} times the baseline; {memory:.2f} GB")
        before = _stamps(self.folder / "home")
        took, _ = self.command("run", "--home", self.folder / "home")
        written = len(_stamps(self.folder / "home") - before)
        report("a night with nothing new", took, f"{written} files written")

    def links(self) -> None:
        took, remark = linking.measure(self.data)
        report("linking alone", took, f"{took / self.nightly_run:.0%} of the nightly run; {remark}")

    def commands(self) -> None:
        home = ("--home", self.folder / "home")
        small = self.home("small", 20)
        for what, arguments in {
            "`--help`": ("--help",),
            "`inspect`, a small file": ("inspect", small / "inbox/funds/funds.csv"),
            "`sql`": ("sql", "from scores limit 10", *home),
            "`top`": ("top", *home),
        }.items():
            report(what, statistics.median(self.command(*arguments)[0] for _ in range(5)))
        served, temporary = (
            statistics.median(
                self.command("run", "--home", self.home("small", 20), server=server)[0]
                for _ in range(3)
            )
            for server in (True, False)
        )
        report("a run of 20 funds, on a running server", served)
        share = f"{1 - served / temporary:.0%} of it is the server"
        report("the same, on the temporary server", temporary, share)

    def backfill(self) -> None:
        first, last = (f"{MONTHS[at]:%Y-%m}" for at in (-BACKFILL_MONTHS, -1))
        home = self.home("history", FUNDS)
        self.command("ingest", "--home", home)
        took, memory = self.command("backfill", "--from", first, "--to", last, "--home", home)
        share = took / (BACKFILL_MONTHS * self.nightly_run)
        report("36-month backfill", took, f"{share:.2f} of 36 nightly runs; {memory:.2f} GB")
        revised = self.data.returns.filter(month=MONTHS[-1]).with_columns(pl.col("ret") + 0.0001)
        revised.write_csv(home / "inbox/funds/revised.csv")
        took, memory = self.command("run", "--home", home)
        report("then a night that restates every live fund", took, f"{memory:.2f} GB")
        shutil.rmtree(home)

    def scale(self) -> None:
        home = self.home("large", 10 * FUNDS)
        took, memory = self.command("run", "--home", home)
        ratio = took / self.nightly_run
        report("nightly run, 100,000 funds", took, f"{ratio:.1f} times 10,000's; {memory:.2f} GB")
        for name in ("store.duckdb", "snapshots", "warehouse.duckdb"):
            size = sum(file.stat().st_size for file in [home / name, *(home / name).rglob("*")])
            print(f"| its {name} | | {size / 1e9:.2f} GB |")


def _peak_memory(process: psutil.Popen) -> int:
    """The system's own high-water mark where there is one, which no sampling can miss."""
    try:
        if sys.platform != "linux":
            return int(process.memory_info().rss)
        status = Path(f"/proc/{process.pid}/status").read_text()
    except (psutil.NoSuchProcess, ProcessLookupError, FileNotFoundError):
        return 0
    return 1024 * int(status.partition("VmHWM:")[2].partition("kB")[0] or 0)


def _stamps(home: Path) -> set[tuple[Path, int]]:
    files = (file for file in home.rglob("*") if file.is_file() and file.name != ".lock")
    return {(file, file.stat().st_mtime_ns) for file in files}


def main() -> None:
    parts = ["measures", "nightly", "links", "commands", "backfill", "scale"]
    wanted = set(sys.argv[1:] or parts)
    if unknown := wanted.difference(parts):
        sys.exit(f"There is no part {min(unknown)!r}. Choose from: {', '.join(parts)}.")
    if wanted - {"measures"}:
        wanted.add("nightly")  # the others are compared with it, or read its home
    memory = psutil.virtual_memory().total / 2**30
    print(f"{pl.thread_pool_size()} cores, {memory:.0f} GiB, {platform.machine()}", end=", ")
    print(f"Python {platform.python_version()}, polars {pl.__version__}\n")
    print("| what | time | |\n|-|-|-|")
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("PREFECT_API_URL", None)
        os.environ["PREFECT_HOME"] = f"{folder}/prefect"
        from hedgescore.flows.local_server import local_server

        with socket.create_server(("127.0.0.1", 0)) as listener:
            port = listener.getsockname()[1]
        with local_server(port) as server:
            bench = Bench(Path(folder), server.url)
            for part in filter(wanted.__contains__, parts):
                getattr(bench, part)()


if __name__ == "__main__":
    main()
