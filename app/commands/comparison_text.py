"""Print a comparison to the terminal: scores, Sharpe ratio tests, ranks and cautions."""

from collections.abc import Callable, Iterator

import polars as pl

from hedgescore import console
from hedgescore.commands.analyses.shared import aligned
from hedgescore.reports.comparison_page import FIGURES, format_measure
from hedgescore.transforms.analysis.comparison.compare import Comparison
from hedgescore.transforms.analysis.comparison.scoring import LEVEL, MIN_SHARPE_TEST_MONTHS

_MOST_ACROSS = 6
_MOST_PAIRS = 10


def show_comparison(found: Comparison, form: str) -> None:
    tell = console.say if form == "table" else console.note
    if form == "table":
        _show_scores(found)
    else:
        console.show(found.scores, form)
    parts: list[Callable[[Comparison], Iterator[str]]] = [_sharpe_tests, _placings, _cautions]
    for lines in (found.notes, *(list(part(found)) for part in parts)):
        if lines:
            tell("\n" + "\n".join(lines))


def _show_scores(found: Comparison) -> None:
    scores = found.scores
    first, last, count = scores["window_start", "window_end", "n_months"].row(0)
    names = dict.fromkeys([*FIGURES, *found.settings.headline_measures])
    shown = [name for name in names if scores[name].count()]
    for start in range(0, len(scores), _MOST_ACROSS):
        rows = scores[start : start + _MOST_ACROSS].iter_rows(named=True)
        columns = [
            aligned(
                pl.Series(
                    _label(found, row["series_id"]), [format_measure(m, row[m]) for m in shown]
                )
            )
            for row in rows
        ]
        title = f"{first:%Y-%m} to {last:%Y-%m}, {count} shared month(s)" if not start else " "
        console.show_table(pl.DataFrame([pl.Series(" ", shown), *columns]), title)
    for series_id, name in scores["series_id", "name"].rows():
        if name != series_id:
            console.say(f"{series_id}: {name}")


def _label(found: Comparison, series_id: str) -> str:
    return f"{series_id} (benchmark)" if series_id == found.benchmark else series_id


def _sharpe_tests(found: Comparison) -> Iterator[str]:
    if found.pairs["same_fund"].all() or (len(found.pairs) == 1 and found.levered):
        return
    tested = found.pairs.drop_nulls("p_value")
    if tested.is_empty():
        yield (
            f"The Sharpe ratios are not tested against each other: that takes "
            f"{MIN_SHARPE_TEST_MONTHS} months, returns that vary, and a risk-free rate."
        )
        return
    yield f"Can the arithmetic Sharpe ratios be told apart, at the {LEVEL:.0%} level?"
    listed = tested if len(tested) <= _MOST_PAIRS else tested.filter("differ")
    for one, other, _, difference, _, p_value, differ, _ in listed.rows():
        answer = f"yes, {one if difference > 0 else other} is higher" if differ else "no"
        p = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
        yield f"  {one} and {other}: {answer} ({abs(difference):.2f} apart, {p})"
    if len(listed) < len(tested):
        yield (
            f"  No other pair can. Of {len(tested)} equal pairs, up to {LEVEL * len(tested):.0f} "
            "would differ by chance."
        )


def _placings(found: Comparison) -> Iterator[str]:
    groups = found.placings.group_by("series_id", "peer_group", maintain_order=True)
    for (prospect, group), rows in groups:
        first, last = rows["window_start", "window_end"].row(0)
        yield f"{prospect} among {group} funds of the snapshot, {first:%Y-%m} to {last:%Y-%m}:"
        for row in rows.iter_rows(named=True):
            place = f"{row['rank']} of {row['peer_count']}"
            place = f"not ranked: {row['reason']}" if row["rank"] is None else place
            value = format_measure(row["measure"], row["value"]) or console.NULL
            yield f"  {row['measure']:<24}{value:>10}   {place}"


def _cautions(found: Comparison) -> Iterator[str]:
    for (series_id,), rows in found.cautions.group_by("series_id", maintain_order=True):
        yield f"Cautions for {series_id or 'all'}:"
        yield from (f"  {detail}" for detail in rows["detail"])
