"""Timing work in this process, and commands as a user runs them."""

import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import psutil

COMMAND = Path(sys.executable).with_name("hedgescore")


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def interleaved_medians(cases: Mapping[str, Callable[[], float]], repeats: int) -> dict[str, float]:
    """Return each case's median time. Cases are interleaved, so that noise affects all alike."""
    rounds = [[case() for case in cases.values()] for _ in range(repeats)]
    return dict(zip(cases, map(statistics.median, zip(*rounds, strict=True)), strict=True))


def report(what: str, took: float, remark: str = "") -> None:
    """Print one result as a row of a Markdown table."""
    print(f"| {what} | {took:.2f} s | {remark} |", flush=True)


def process(*words: object, api: str | None = None) -> tuple[float, float]:
    """Run a command, and return its time in seconds and its peak memory in GB."""
    environment = os.environ | ({"PREFECT_API_URL": api} if api else {})
    with tempfile.TemporaryFile("w+") as output:
        start, peak = time.perf_counter(), 0
        child = psutil.Popen(list(map(str, words)), env=environment, stdout=output, stderr=output)
        while child.poll() is None:
            peak = max(peak, _peak_memory(child))
            time.sleep(0.02)
        took = time.perf_counter() - start
        output.seek(0)
        assert child.returncode == 0, output.read()
    return took, peak / 1e9


def backdate_files(inbox: Path) -> None:
    """Backdate the inbox's files, since a run waits for those that are brand new."""
    for file in inbox.glob("*/*"):
        if file.stat().st_mtime > time.time() - 30:
            os.utime(file, (time.time() - 60,) * 2)


def _peak_memory(process: psutil.Popen) -> int:
    """The system's own high-water mark where there is one, which no sampling can miss."""
    try:
        if sys.platform != "linux":
            return int(process.memory_info().rss)
        status = Path(f"/proc/{process.pid}/status").read_text()
    except (psutil.NoSuchProcess, ProcessLookupError, FileNotFoundError):
        return 0
    return 1024 * int(status.partition("VmHWM:")[2].partition("kB")[0] or 0)
