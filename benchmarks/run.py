"""Run the benchmarks: `make bench`, or `make bench BENCH="measures nightly"` for some."""

import os
import platform
import shutil
import socket
import statistics
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl
import psutil

import hedgescore
from benchmarks import baselines, linking
from benchmarks.dumps import drop_dump
from benchmarks.timing import COMMAND, backdate_files, interleaved_medians, process, report, seconds
from benchmarks.workload import MONTHS, WINDOWS, workload

FUNDS = 10_000
DUMPS = 60


@dataclass
class Bench:
    """The benchmarks' shared data and folder. Each part that `main` names is a method."""

    folder: Path
    api: str
    nightly_run: float = 0.0

    def __post_init__(self) -> None:
        self.data = workload(FUNDS)
        self.arrays = baselines.fund_arrays(self.data)

    def command(self, *arguments: object) -> tuple[float, float]:
        return process(COMMAND, *arguments, api=self.api)

    def home(self, name: str, n_funds: int) -> Path:
        home = self.folder / name
        shutil.rmtree(home, ignore_errors=True)
        (self.data if n_funds == FUNDS else workload(n_funds)).write_inbox(home / "inbox")
        (home / "hedgescore.toml").write_text(f"windows = {WINDOWS}")
        backdate_files(home / "inbox")
        return home

    def measures(self) -> None:
        data = self.data

        def score(measures: list[str] | None = None, risk_free: object = 0.0) -> pl.DataFrame:
            return hedgescore.score(data.returns, data.benchmark, risk_free, WINDOWS, measures)

        matrices, ours = baselines.window_arrays(self.arrays), score(baselines.BASELINE_MEASURES)
        start = time.perf_counter()
        theirs = baselines.fund_by_fund(self.arrays)
        empyrical = time.perf_counter() - start
        baselines.check_agreement(ours, theirs)
        baselines.check_vectorbt(ours, baselines.vectorbt_rust(matrices))
        cases = {
            "vectorbt's Rust engine, 12 measures": partial(baselines.vectorbt_rust, matrices),
            "`hedgescore.score`, the same 12": partial(score, baselines.BASELINE_MEASURES),
            "`hedgescore.score`, all measures": partial(score, risk_free=data.risk_free),
        }
        times = interleaved_medians(
            {what: partial(seconds, work) for what, work in cases.items()}, 21
        )
        fastest_peer = next(iter(times.values()))
        for what, took in (times | {"empyrical, fund by fund, the 12": empyrical}).items():
            report(what, took, f"{took / fastest_peer:.2f} times vectorbt's time")

    def nightly(self) -> None:
        peaks = []

        def night() -> float:
            took, peak = self.command("run", "--home", self.home("home", FUNDS))
            peaks.append(peak)
            return took

        baseline = partial(seconds, partial(baselines.fund_by_fund, self.arrays))
        theirs, self.nightly_run = interleaved_medians(
            {"baseline": baseline, "night": night}, 3
        ).values()
        report("baseline: empyrical fund by fund, 12 measures", theirs)
        remark = f"{self.nightly_run / theirs:.2f} times the baseline; {max(peaks):.2f} GB"
        report("nightly run", self.nightly_run, remark)
        before = _stamps(self.folder / "home")
        took, _ = self.command("run", "--home", self.folder / "home")
        written = len(_stamps(self.folder / "home") - before)
        report("a night with nothing new", took, f"{written} files written")

    def links(self) -> None:
        took, remark = linking.measure(self.data)
        report("linking alone", took, f"{took / self.nightly_run:.0%} of the nightly run; {remark}")

    def commands(self) -> None:
        home = ("--home", self.folder / "home")
        file = self.home("small", 1) / "inbox/funds/funds.csv"
        for what, arguments in {
            "`--help`": ("--help",),
            "`inspect`, a small file": ("inspect", file),
            "`status`": ("status", *home),
            "`sql`": ("sql", "from scores limit 10", *home),
            "`top`": ("top", *home),
            "`compare`, a file alone": ("compare", file, "--home", self.folder / "small"),
            "`compare`, a file among the funds": ("compare", file, *home),
        }.items():
            report(what, statistics.median(self.command(*arguments)[0] for _ in range(5)))

    def small(self) -> None:
        def run(api: str | None) -> float:
            return process(COMMAND, "run", "--home", self.home("small", 20), api=api)[0]

        def bare() -> float:
            return process(sys.executable, "-m", "benchmarks.bare_flow")[0]

        cases = {
            "a bare flow of 12 tasks, on the temporary server": bare,
            "a run of 20 funds, on the temporary server": partial(run, None),
            "the same, on a running server": partial(run, self.api),
        }
        times = interleaved_medians(cases, 5)
        for what, took in times.items():
            report(what, took, f"{took / next(iter(times.values())):.2f} times the bare flow")

    def inbox(self) -> None:
        """Time the flow on an unchanged inbox, in-process: start-up would hide the difference."""
        from hedgescore.flows.nightly import nightly

        data, cases = workload(300), {}
        for count in (2, 300):
            home = self.home(f"inbox-{count}", 300)
            for file in home.glob("inbox/*/*"):
                file.unlink()
            files = data.returns.with_columns(file=pl.col("series_id").rle_id() % count)
            for (number,), rows in files.partition_by("file", as_dict=True).items():
                rows.drop("file").write_csv(home / f"inbox/funds/{number}.csv")
            backdate_files(home / "inbox")
            self.command("run", "--units", "decimal", "--home", home)
            cases[f"nothing new, {count} files"] = partial(seconds, partial(nightly, str(home)))
        times = interleaved_medians(cases, 15)
        for what, took in times.items():
            report(what, took, f"{took / next(iter(times.values())):.2f} times that of 2")

    def dumps(self) -> None:
        """The same month's night, in a home that has had one dump and in one that has had 60."""
        from hedgescore.flows.nightly import ingest

        homes = {count: self.home(f"dumps-{count}", FUNDS) for count in (1, DUMPS)}
        for count, home in homes.items():
            for month in MONTHS[-count - 1 : -1]:
                ingest(str(home), received=drop_dump(self.data, month, home / "inbox"))
            self.command("run", "--home", home)

        def night(home: Path) -> float:
            copy = self.folder / "tonight"
            shutil.copytree(home, copy, symlinks=True)
            received = drop_dump(self.data, MONTHS[-1], copy / "inbox")
            os.sync()
            took, _ = self.command("run", "--received", received, "--home", copy)
            shutil.rmtree(copy)
            return took

        def compare(what: str, repeats: int) -> None:
            cases = {str(count): partial(night, home) for count, home in homes.items()}
            one, many = interleaved_medians(cases, repeats).values()
            report(f"a month's night after {what}", many, f"{many / one:.2f} times {one:.2f} s")

        compare(f"{DUMPS} dumps, against after one", 3)
        first, last = (f"{MONTHS[at]:%Y-%m}" for at in (-DUMPS - 1, -2))
        took, memory = self.command(
            "backfill", "--from", first, "--to", last, "--home", homes[DUMPS]
        )
        share = took / ((DUMPS - 1) * self.nightly_run)
        report(
            f"a backfill of {DUMPS - 1} months",
            took,
            f"{share:.2f} of as many nights; {memory:.2f} GB",
        )
        compare(f"{DUMPS} dumps and {DUMPS} months of history", 3)
        shutil.rmtree(homes[DUMPS])

    def scale(self) -> None:
        home = self.home("large", 10 * FUNDS)
        took, memory = self.command("run", "--home", home)
        ratio = took / self.nightly_run
        report("nightly run, 100,000 funds", took, f"{ratio:.1f} times 10,000's; {memory:.2f} GB")
        for name in ("store.duckdb", "snapshots", "warehouse.duckdb"):
            size = sum(file.stat().st_size for file in [home / name, *(home / name).rglob("*")])
            print(f"| its {name} | | {size / 1e9:.2f} GB |")


def _stamps(home: Path) -> set[tuple[Path, int]]:
    files = (file for file in home.rglob("*") if file.is_file() and file.name != ".lock")
    files = (file for file in files if file.parent != home / "status")
    return {(file, file.stat().st_mtime_ns) for file in files}


def main() -> None:
    parts = ["measures", "nightly", "links", "commands", "small", "inbox", "scale", "dumps"]
    wanted = set(sys.argv[1:] or parts)
    if unknown := wanted.difference(parts):
        sys.exit(f"There is no part {min(unknown)!r}. Choose from: {', '.join(parts)}.")
    if wanted - {"measures", "small", "inbox"}:
        wanted.add("nightly")  # the others are compared with it, or read its home
    memory = psutil.virtual_memory().total / 2**30
    print(f"{pl.thread_pool_size()} cores, {memory:.0f} GiB, {platform.machine()}", end=", ")
    print(f"Python {platform.python_version()}, polars {pl.__version__}\n")
    print("| what | time | |\n|-|-|-|")
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("PREFECT_API_URL", None)
        os.environ["PREFECT_HOME"] = f"{folder}/prefect"
        from hedgescore.flows.server.local import local_server

        with socket.create_server(("127.0.0.1", 0)) as listener:
            port = listener.getsockname()[1]
        with local_server(port) as server:
            bench = Bench(Path(folder), server.url)
            for part in filter(wanted.__contains__, parts):
                getattr(bench, part)()


if __name__ == "__main__":
    main()
