"""The audit's checks. Each is declared once, for the gate, the settings, SQL and the manual."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import polars as pl

from hedgescore.schemas.months import index_of, month_at
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import MASTER_NUMBERS, Universe
from hedgescore.transforms.peers.ranks import why_row_unranked
from hedgescore.transforms.scores.measuring import score_universe
from hedgescore.transforms.universe.common_labels import strategy_key
from hedgescore.transforms.universe.links.similarity import MIN_SHARED_MONTHS
from hedgescore.transforms.universe.references import CARRY_MONTHS

MOST_TOLERATED = 9
ESTIMATE_MONTHS = 3
MATERIAL_CHANGE = 0.001
ATTRIBUTES = ("name", "manager", "strategy", "currency", "date_added", *MASTER_NUMBERS)

_ID, _MONTH, _RET = pl.col("series_id"), pl.col("month"), pl.col("ret")
_PLURALS = {"fund": "funds", "index": "indices"}


@dataclass(frozen=True)
class Comparison:
    """A candidate (`new`) and its baseline (`old`), both without portfolios."""

    old: Universe
    new: Universe
    settings: Settings
    old_settings: Settings
    references: Sequence[str] = ()
    """The ids of the benchmark and the rates in use."""
    vanished: Sequence[str] = ()
    """The months of `score_history` that have no snapshot any more."""

    @cached_property
    def both(self) -> pl.DataFrame:
        """The series that both have: the candidate's FUNDS, and the baseline's ending in _old."""
        return self.new.funds.join(self.old.funds, on="series_id", suffix="_old")


@dataclass(frozen=True)
class Finding:
    """What a check measured in one group, such as the indices or one benchmark's funds."""

    value: float
    detail: str
    is_few: bool = False
    """Whether it concerns so few series that it may be ordinary life."""
    before: float = 0
    """The baseline's own value. One that was over the limit already is no news."""


Measure = Callable[[Comparison], Iterator[Finding]]


@dataclass(frozen=True)
class Check:
    name: str
    measure: Measure
    meaning: str
    limit: float
    remedy: str
    unit: str
    setting: str | None
    """The reference that it watches, which a command can override."""


CHECKS: dict[str, Check] = {}


def check(
    meaning: str, limit: float, remedy: str, unit: str = "share", setting: str | None = None
) -> Callable[[Measure], Measure]:
    """Declare a check, named after its function. It yields a finding for each group it judges."""

    def declare(measure: Measure) -> Measure:
        name = measure.__name__
        CHECKS[name] = Check(name, measure, meaning, limit, remedy, unit, setting)
        return measure

    return declare


def _is_few(count: int, total: int) -> bool:
    return count <= min(MOST_TOLERATED, (total + 1) // 2)


def _such_as(ids: pl.Series, lead: str = "such as") -> str:
    return f", {lead} {', '.join(map(repr, ids.unique().sort().head(3)))}" if len(ids) else ""


def _share(
    rows: pl.DataFrame, is_lost: pl.Expr, words: str, tolerant: bool = True
) -> Iterator[Finding]:
    """Yield the share of the rows that are lost, unless there are no rows."""
    if total := len(rows):
        lost = rows.filter(is_lost)["series_id"]
        detail = f"{len(lost):,} of {total:,} {words}{_such_as(lost)}."
        yield Finding(len(lost) / total, detail, tolerant and _is_few(len(lost), total))


# Returns and funds


@check(
    "Past returns that would vanish, or move by over 0.1 percentage points. The newest three "
    "months may be estimates, and do not count. Each benchmark and rate is judged alone.",
    0.1,
    "Look for a file that was read in the wrong units, rewrites history or was retracted; with "
    "base_currency, for changed exchange rates or currencies too.",
)
def returns_changed(c: Comparison) -> Iterator[Finding]:
    settled = min(month_at(index_of(c.old.as_of) - ESTIMATE_MONTHS), c.new.as_of)
    # Whoever changes the base currency means every return to change with it.
    is_rebased = c.settings.currency_basis != c.old_settings.currency_basis
    sides = (each.reported_returns if is_rebased else each.returns for each in (c.old, c.new))
    counts = _changed_months(*(returns.filter(settled >= _MONTH) for returns in sides))
    named = c.new.returns_of([*c.references, *c.new.funds["benchmark"].drop_nulls().unique()])
    references = set(named["series_id"]) - set(c.new.funds.filter(role="fund")["series_id"])
    groups = {
        f"the {noun}": c.old.funds.filter(role=r)["series_id"] for r, noun in _PLURALS.items()
    }
    for whose, ids in (groups | {repr(n): pl.Series([n]) for n in sorted(references)}).items():
        if len(rows := counts.filter(_ID.is_in(ids.implode()))):
            changed, total = rows.select("changed", "total").sum().row(0)
            touched = rows.filter(pl.col("changed") > 0)["series_id"]
            detail = f"{changed:,} of {total:,} past returns of {whose} would change or vanish"
            detail += _such_as(touched, "as in") if whose in groups else ""
            is_few = whose in groups and _is_few(len(touched), len(rows))
            yield Finding(changed / total, f"{detail}.", is_few)


def _changed_months(old: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """Count each series' returns in `old`, as `total`, and those that have `changed` in `new`."""
    digest = pl.struct("month", "ret").hash().sum()  # comparing every month takes far longer
    was, now = (
        each.group_by("series_id").agg(digest=digest, total=pl.len()) for each in (old, new)
    )
    differs = _ID.is_in(was.join(now, on=was.columns, how="anti")["series_id"].implode())
    both = old.filter(differs).join(new.filter(differs), on=["series_id", "month"], how="left")
    moves = ((_RET - pl.col("ret_right")).abs() > MATERIAL_CHANGE).fill_null(True)
    return was.join(both.group_by("series_id").agg(changed=moves.sum()), "series_id", "left")


@check(
    "Living funds that would die or vanish. One living record keeps a fund alive.",
    0.2,
    "Look for a file that is missing or retracted, a wrong master, or ids that have changed.",
)
def funds_living(c: Comparison) -> Iterator[Finding]:
    lives = pl.col("is_survivor").any().over("fund_group")
    records = c.old.funds.filter(lives).join(
        c.new.funds.select(_ID, lives_on=lives), on="series_id", how="left"
    )
    living = records.group_by("fund_group", "role").agg(_ID.min(), pl.any("lives_on"))
    for role, noun in _PLURALS.items():
        words = f"living {noun} would die or vanish"
        yield from _share(living.filter(role=role), ~pl.col("lives_on"), words)


@check(
    "Living funds that would lose their rank in a window. One that is only late does not count, "
    "unless a new series with a short history has come in its place.",
    0.2,
    "Look for ids that have changed, or a month or a history that is missing.",
)
def funds_ranked(c: Comparison) -> Iterator[Finding]:
    if c.new.as_of < c.old.as_of:
        return  # a month is being withdrawn, which shortens every history
    # Where a source that we had is the first to report, the fund's other records are only late.
    is_known = (pl.col("is_primary") & _ID.is_in(c.old.funds["series_id"].implode())).any()
    records = c.new.funds.with_columns(pl.col("is_primary") | is_known.over("fund_group"))
    old, new = (_rankable_windows(u, c.settings) for u in (c.old, replace(c.new, funds=records)))
    lost = old.join(new, on=["series_id", "window_name"], how="anti")["series_id"]
    live = c.new.funds.filter(status="live")["fund_group"].implode()
    ranked = (
        c.both.join(c.new.funds.filter("is_survivor"), on="fund_group", how="semi")
        .filter(_ID.is_in(old["series_id"].implode()), "is_primary_old")
        .with_columns(is_late=~pl.col("fund_group").is_in(live) & (pl.col("status_old") == "live"))
        .sort(_ID)
    )
    is_young = pl.col("first_month") > month_at(index_of(c.new.as_of) - MIN_SHARED_MONTHS)
    newcomers = c.new.funds.join(c.old.funds, on="series_id", how="anti").filter(is_young)
    for role, noun in _PLURALS.items():
        places = len(newcomers.filter(role=role, status="live"))
        is_displaced = pl.col("is_late") & (pl.col("is_late").cum_sum() <= places)
        is_lost = _ID.is_in(lost.implode()) | is_displaced
        yield from _share(ranked.filter(role=role), is_lost, f"ranked {noun} would lose a rank")


def _rankable_windows(universe: Universe, settings: Settings) -> pl.DataFrame:
    """List the windows in which each record's living fund is ranked, or would be but is late."""
    living = universe.only(pl.col("is_survivor"))
    scores = score_universe(living, settings, ["n_months", "best_month", "worst_month"])
    fit = scores.with_columns(as_of="window_end").filter(why_row_unranked(settings).is_null())
    records = universe.funds.select("series_id", "fund_group")
    return records.join(fit.select("fund_group", "window_name"), on="fund_group")


@check(
    "Series that would lose their name, manager, strategy, currency, date added or one of the "
    "master's numbers. Each is judged alone.",
    0.2,
    "Look for a master with a blank column, or one that was retracted.",
)
def attributes_lost(c: Comparison) -> Iterator[Finding]:
    # A fund's records lend each other their strategy.
    series = c.both.with_columns(pl.col("strategy").max().over("fund_group"))
    for name in ATTRIBUTES:
        # A series with no name goes by its id.
        had, has = (
            pl.col(column) != _ID if name == "name" else pl.col(column).is_not_null()
            for column in (f"{name}_old", name)
        )
        yield from _share(series.filter(had), ~has, f"series would lose their {name}")


@check(
    "Linked records that would be parted from their fund, while `[links]` is unchanged.",
    0.2,
    "Look for changed returns or managers, or join the records with links.force.",
)
def links_lost(c: Comparison) -> Iterator[Finding]:
    if c.settings.links == c.old_settings.links:
        group = pl.col("fund_group")
        records = c.both.sort(pl.col("fund_group_old") != _ID, _ID).with_columns(
            is_parted=group != group.first().over("fund_group_old")
        )
        linked = records.filter(~pl.col("fund_group_old").is_first_distinct())
        yield from _share(linked, pl.col("is_parted"), "linked records would count apart")


@check(
    "The funds' months that would newly count as backfilled, by an observed listing or by a "
    "reported one that has moved.",
    0.2,
    "Look for wrong dates added, a wrong received day, or old funds that came as new ones.",
)
def months_backfilled(c: Comparison) -> Iterator[Finding]:
    funds = c.new.funds.filter(role="fund").join(c.old.funds, "series_id", "left", suffix="_old")
    basis, listed = pl.col("listing_basis"), pl.col("listing_month")
    is_judged = ((basis == "observed") & (pl.col("fund_group") == _ID)) | (
        (basis == "reported") & pl.col("listing_basis_old").is_in(["reported", "observed"])
    )
    start = pl.coalesce("listing_month_old", "first_month")
    moved = funds.filter(is_judged).select(_ID, start=start, stop=listed)
    is_new = _MONTH.is_between("start", "stop", closed="left")
    ids = c.new.returns.join(moved, on="series_id").filter(is_new)["series_id"]
    if total := len(c.new.returns_of(funds["series_id"])):
        detail = f"{len(ids):,} of {total:,} months of funds would become backfill"
        is_few = _is_few(ids.n_unique(), len(funds))
        yield Finding(len(ids) / total, f"{detail}{_such_as(ids, 'as in')}.", is_few)


# References


@check(
    "Series whose benchmark would have none of their months. It is 1 if some are left with no "
    "benchmark at all, or lose their strategy's because the strategy was renamed.",
    0.2,
    "Supply the benchmark or retract the stray one, or name it in benchmark or "
    "benchmark_by_strategy.",
    setting="benchmark",
)
def benchmark_lost(c: Comparison) -> Iterator[Finding]:
    had, has = (_benchmark_spans(each).filter("overlaps")["series_id"] for each in (c.old, c.new))
    series, is_lost = c.both.filter(_ID.is_in(had.implode())), ~_ID.is_in(has.implode())
    yield from _share(series, is_lost, "series would lose their benchmark's returns", False)
    # One fund's misspelt benchmark in the master is a data issue; the loss of the default is more.
    if len(ids := series.filter(pl.col("benchmark").is_null())["series_id"]):
        yield Finding(1, f"The benchmark would be lost for {len(ids):,} series{_such_as(ids)}.")
    named = set(map(strategy_key, c.settings.benchmark_by_strategy))
    unused = named - set(map(strategy_key, c.new.funds["strategy"].drop_nulls().unique()))
    moved = series.filter(pl.col("benchmark") != pl.col("benchmark_old"))
    for was, now in sorted(set(moved["strategy_old", "strategy"].drop_nulls().rows())):
        if strategy_key(was) in unused and strategy_key(now) not in named:
            yield Finding(1, f"The strategy {was!r} would lose its benchmark as {now!r}.")


@check(
    "How far a benchmark ends before its funds do.",
    3,
    "Supply a longer series in inbox/benchmarks.",
    "months",
    "benchmark",
)
def benchmark_age(c: Comparison) -> Iterator[Finding]:
    def ends(universe: Universe) -> dict[str, tuple[int, date, int]]:
        used = _benchmark_spans(universe).drop_nulls("end").group_by("benchmark")
        rows = used.agg(pl.max("last_month", "end"), pl.len()).sort("benchmark").rows()
        return {b: (max(index_of(last) - index_of(end), 0), end, n) for b, last, end, n in rows}

    before = ends(c.old)
    for name, (age, end, count) in ends(c.new).items():
        detail = f"The benchmark {name!r} of {count:,} series would end in {end:%Y-%m}."
        was = before[name][0] if name in before else age
        yield Finding(age, detail, _is_few(count, len(c.new.funds)), was)


def _benchmark_spans(universe: Universe) -> pl.DataFrame:
    """FUNDS, with the `end` of each one's benchmark and whether the two overlap."""
    benchmarks = universe.returns_of(universe.funds["benchmark"].unique())
    spans = benchmarks.group_by(benchmark="series_id").agg(start=_MONTH.min(), end=_MONTH.max())
    overlaps = (pl.col("start") <= pl.col("last_month")) & (pl.col("end") >= pl.col("first_month"))
    return universe.funds.join(spans, on="benchmark", how="left").with_columns(overlaps=overlaps)


@check(
    "Series whose risk-free rate would be gone, or be taken as 0 because none is named.",
    0,
    "Supply the rate or retract the stray one, or set risk_free to a series or a rate.",
    setting="risk_free",
)
def rate_lost(c: Comparison) -> Iterator[Finding]:
    for now, before, after, count in _rates(c):
        is_unasked = now is None and c.settings.risk_free is None and (after["ret"] == 0).all()
        lost = count * bool(after.is_empty() or is_unasked)
        detail = f"{_rate(now)} would be lost for {lost:,} series{', and taken as 0' * is_unasked}."
        if (before["ret"] != 0).any():
            yield Finding(lost / len(c.new.funds), detail)


@check(
    "How far a risk-free rate ends before the month scored.",
    CARRY_MONTHS,
    "Supply a longer series in inbox/riskfree, or set risk_free or risk_free_by_currency.",
    "months",
    "risk_free",
)
def rate_age(c: Comparison) -> Iterator[Finding]:
    for now, before, after, _ in _rates(c):
        was, ends = (rate.filter(~pl.col("is_carried"))["month"] for rate in (before, after))
        if len(ends):
            age = index_of(c.new.as_of) - index_of(ends[-1])
            had = index_of(c.old.as_of) - index_of(was[-1]) if (before["ret"] != 0).any() else age
            yield Finding(age, f"{_rate(now)} would end in {ends[-1]:%Y-%m}.", before=had)


def _rates(c: Comparison) -> Iterator[tuple[str | None, pl.DataFrame, pl.DataFrame, int]]:
    """Yield each `rate_currency`, the rate that its series had and have, and their number."""
    had = c.old.funds.select("series_id", was="rate_currency")
    moves = c.new.funds.join(had, on="series_id", how="left").group_by("rate_currency", "was").len()
    for now, was, count in moves.sort(pl.all()).rows():
        yield now, c.old.rate_in(was), c.new.rate_in(now), count


def _rate(currency: str | None) -> str:
    return f"The risk-free rate{f' of {currency}' if currency else ''}"


@check(
    "Months that would leave `score_history` because their snapshots have gone from the disk.",
    0,
    "Restore them from a backup, or score them again with `hedgescore backfill`.",
    "months",
)
def history_lost(c: Comparison) -> Iterator[Finding]:
    count, examples = len(c.vanished), _such_as(pl.Series(c.vanished))
    yield Finding(count, f"{count:,} month(s) would leave score_history{examples}.")
