"""Time duplicate detection: `python -m benchmarks.linking 10000 100000`, by number of funds."""

import resource
import sys
import time

import polars as pl

from benchmarks.workload import Workload, workload
from hedgescore.schemas.knowledge import ORIGINS
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.snapshot.identity import data_hash
from hedgescore.transforms.universe.assembly import universe_of
from hedgescore.transforms.universe.links.deduplicate import deduplicate_funds, with_fund_groups
from hedgescore.transforms.universe.links.relations import find_links


def measure(data: Workload) -> tuple[float, str]:
    """The seconds that a night spends on links, and what it finds."""
    universe, settings = universe_of(data.returns, facts=data.master), Settings()
    start, processor = time.perf_counter(), time.process_time()
    data_hash(universe)
    links = find_links(universe, settings.links)
    deduplicate_funds(with_fund_groups(universe, links, ORIGINS.empty(), settings.links), settings)
    took, processor = time.perf_counter() - start, time.process_time() - processor
    same = links.filter(pl.col("relation") == "same")
    found = len(same.join(data.share_classes, on=data.share_classes.columns))
    return took, (
        f"{processor:.1f} s of processor time; found {found:,} of {len(data.share_classes):,} "
        f"planted share classes, and {len(same) - found:,} other `same` pairs"
    )


def main() -> None:
    for n_funds in map(int, sys.argv[1:] or ["10000"]):
        took, remark = measure(workload(n_funds))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(f"{n_funds:,} funds: {took:.1f} s; {remark}; {peak:.2f} GB, with the data")


if __name__ == "__main__":
    main()
