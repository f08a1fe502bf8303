"""What goes wrong. Each mishap takes over a source's deliveries for a month or more.

It is a generator, which yields once a night: the remedy that the operator applies if a concern is
raised; AWAY if nobody looks; or None if there must be no concern. It ends when it has been mended.
No mishap is a plausible wrong figure that comes for the first time, as nothing could tell that from
the truth.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from tests.flows.vendors.office import AWAY, Operator
from tests.flows.vendors.sources import (
    DAY_FIRST,
    DECIMAL,
    ISO,
    PERCENT,
    Benchmark,
    Database,
    Manager,
    Master,
    Rate,
    as_csv,
    month_end,
)

ask_again = Operator.ask_again


@dataclass(frozen=True)
class Mishap:
    name: str
    happen: Callable
    conditions: tuple[Callable, ...]

    def fits(self, source):
        return all(holds(source) for holds in self.conditions)


MISHAPS = {}


def mishap(*conditions):
    def declare(happen):
        MISHAPS[happen.__name__] = Mishap(happen.__name__, happen, conditions)
        return happen

    return declare


def wrong_file(*conditions):
    """Declare a mishap by the figures or text that are sent, once, in place of the right ones."""

    def declare(content):
        def happen(source, operator):
            source.spoil(content(source, source.due()))
            yield ask_again

        MISHAPS[content.__name__] = Mishap(content.__name__, happen, conditions)
        return content

    return declare


def kind(*classes):
    return lambda source: isinstance(source, classes)


def dump(source):
    return source.style.is_dump


def increments(source):
    return not source.style.is_dump


def dated(source):
    return "{" in source.style.path


def overwritten(source):
    return not dated(source)


def percent(source):
    return source.style.scale == PERCENT


def decimals(source):
    return source.style.scale == DECIMAL


def ordinary_month(source):
    """In a very quiet month, figures in percent are the size of ordinary decimals."""
    return source.world.month not in source.world.calm


database, master = kind(Database), kind(Master)
returns, history = kind(Database, Manager, Benchmark, Rate), kind(Database, Benchmark)


def other_units(source):
    return 100 if decimals(source) else 0.01


def newest(source, figures, change):
    """The figures, with `change(series_id, value)` in place of each of this month's."""
    now = source.world.month
    return {(i, m): change(i, v) if m == now else v for (i, m), v in figures.items()}


def compounded(source, series_id, months):
    return math.prod(1 + source.book.get((series_id, month), 0) for month in months)


def relabelled(figures, labels):
    return {(labels.get(i, i), m): v for (i, m), v in figures.items()}


def ids_of(figures):
    return sorted({series_id for series_id, _ in figures})


def rotated(figures):
    ids = ids_of(figures)
    return relabelled(figures, dict(zip(ids, ids[1:] + ids[:1], strict=True)))


# Units


@mishap(history, decimals, ordinary_month)
def switch_to_percent(source, operator):
    source.style.scale = PERCENT
    source.send()
    yield Operator.state_units


@mishap(history, percent)
def switch_to_decimals(source, operator):
    source.style.scale = DECIMAL
    source.send()
    yield Operator.state_units


@mishap(database, ordinary_month)
def one_file_in_other_units(source, operator):
    due = source.due()
    source.spoil({key: value * other_units(source) for key, value in due.items()}, carries=due)
    yield ask_again
    source.send()
    yield Operator.state_units


@wrong_file(database, ordinary_month)
def basis_points(source, figures):
    return {key: value * 10_000 / source.style.scale for key, value in figures.items()}


@wrong_file(database, dump, ordinary_month)
def newest_month_rescaled(source, figures):
    return newest(source, figures, lambda _, value: value * other_units(source))


@wrong_file(database, dump)
def one_fund_rescaled(source, figures):
    chosen = source.living()[0]
    return {k: v * (other_units(source) if k[0] == chosen else 1) for k, v in figures.items()}


@mishap(database, decimals, dated)
def careless_rule(source, operator):
    operator.add_rule(source, "units", '"percent"')
    source.send()
    yield Operator.remove_units_rule


# Other numbers than the returns


@wrong_file(history, dump)
def signs_flipped(source, figures):
    return {key: -value for key, value in figures.items()}


@wrong_file(database, dump)
def gross_for_net(source, figures):
    return {key: round(max(v, v / 0.8) + 0.0015, 4) for key, v in figures.items()}


@wrong_file(history, dump)
def year_to_date_for_monthly(source, figures):
    def so_far(series_id, month):
        return compounded(source, series_id, range(month - month_end(month).month + 1, month + 1))

    return {key: round(so_far(*key) - 1, 4) for key in figures}


@wrong_file(kind(Database, Manager), increments)
def navs_for_returns(source, figures):
    return {(i, m): f"{100 * compounded(source, i, range(-99, m + 1)):.2f}" for i, m in figures}


@wrong_file(database)
def assets_for_returns(source, figures):
    return {key: str(source.rng.randint(10**6, 10**9)) for key in figures}


@wrong_file(database)
def zeros_for_the_new_month(source, figures):
    return newest(source, figures, lambda *_: 0)


@wrong_file(kind(Benchmark))
def another_index(source, figures):
    return {key: round(source.rng.gauss(0.005, 0.04), 4) for key in figures}


# Ids


def new_ids(source, first):
    return {i: f"{i[:2]}-{first + 3 * n}" for n, i in enumerate(source.funds)}


@wrong_file(database)
def ids_changed_once(source, figures):
    return relabelled(figures, new_ids(source, 4000))


@mishap(database, lambda source: not source.labels)
def ids_changed_for_good(source, operator):
    source.labels = new_ids(source, 7000)
    source.send()
    yield Operator.map_ids


@wrong_file(database, dump)
def columns_shifted(source, figures):
    return rotated(figures)


@wrong_file(database, dump)
def two_funds_swapped(source, figures):
    one, other = source.living()[:2]
    return relabelled(figures, {one: other, other: one})


# Dates


@wrong_file(history, dump)
def rows_shifted(source, figures):
    return {(i, m - 1): value for (i, m), value in figures.items()}


@wrong_file(database)
def last_month_under_the_new_date(source, figures):
    before = source.world.month - 1
    return newest(source, figures, lambda i, value: source.sent.get((i, before), value))


@wrong_file(database)
def this_month_under_the_old_date(source, figures):
    now = source.world.month
    kept = {(i, m): v for (i, m), v in figures.items() if m < now}
    return kept | {(i, now - 1): v for (i, m), v in figures.items() if m == now}


@wrong_file(database, increments)
def last_year_for_this(source, figures):
    return {(i, m - 12 * (m == source.world.month)): v for (i, m), v in figures.items()}


@wrong_file(returns)
def next_year_for_this(source, figures):
    return {(i, m + 12 * (m == source.world.month)): v for (i, m), v in figures.items()}


# Files that are missing, late or sent twice


@mishap(returns)
def skipped_month(source, operator):
    source.lose()
    yield ask_again
    source.send()
    yield ask_again


@mishap(database, dump)
def month_missing_from_a_dump(source, operator):
    lost = {key for key in source.delivered if key[1] == source.world.month - 4}
    figures = {key: value for key, value in source.due().items() if key not in lost}
    source.spoil(figures, carries=figures)
    yield ask_again


@mishap(returns, dated)
def two_months_together(source, operator):
    """The later one is copied first. Its name may sort first too, as Oct does before Sep."""
    figures, path = source.due(), source.path()
    source.sent |= figures
    yield None
    source.delivered |= figures
    source.send()
    source.write(path, source.text(figures))
    yield None


@mishap(returns, dated)
def same_bytes_under_the_new_name(source, operator):
    source.spoil(source.files[-1][2], carries={})
    yield ask_again
    source.send()
    yield ask_again


@mishap(returns, dated)
def same_bytes_twice(source, operator):
    file = source.send()
    source.write(source.path().replace(".csv", " (1).csv"), file.read_text())
    yield None


@mishap(kind(Database, Master), dump, lambda source: len({f[2] for f in source.files}) > 3)
def old_dump_sent_again(source, operator):
    source.spoil(source.files[0][2], carries={})
    yield ask_again


@mishap(database, dump)
def old_dump_exported_again(source, operator):
    source.spoil(source.files[0][2].replace("\n", "\r\n"), carries={})
    yield ask_again


@mishap(database, dump, dated)
def retracted_figure_repeated(source, operator):
    key = next(k for k in source.due() if k[1] == source.world.month and k not in source.finals)
    source.send()
    yield None
    operator.retract(source, *key)
    wrong = source.book.pop(key)
    del source.delivered[key]
    source.finals[key] = round(wrong + 0.01, 4)
    source.send(source.text(source.due() | {key: wrong}))
    yield Operator.accept


# Damaged files


def with_bad_cell(source, figures):
    return figures | {max(figures): "see note"}


@wrong_file(returns)
def bad_cell(source, figures):
    return with_bad_cell(source, figures)


@mishap(database, increments, overwritten)
def bad_cell_then_overwritten(source, operator):
    source.spoil(with_bad_cell(source, source.due()))
    yield AWAY
    source.spoiled.clear()
    source.send()
    yield ask_again


@mishap(database)
def truncated(source, operator):
    """The copy stops a third of the way through, at the end of a line."""
    due, by_month = source.due(), source.style.is_wide
    labels = sorted({key[by_month] for key in due})
    figures = {k: v for k, v in due.items() if k[by_month] in labels[: len(labels) // 3]}
    source.spoil(figures or source.text().splitlines(True)[0], carries=figures)
    yield ask_again
    source.send()
    yield ask_again


@wrong_file()
def empty_file(source, figures):
    return ""


@wrong_file()
def login_page(source, figures):
    return "<!DOCTYPE html>\n<html><body><h1>Your session has expired</h1></body></html>\n"


@wrong_file(database)
def two_exports_in_one(source, figures):
    gross = {key: value + 0.002 for key, value in figures.items()}
    return as_csv(source.lines(figures) + source.lines(gross)[1:])


@mishap(database)
def saved_by_a_german_spreadsheet(source, operator):
    source.spoil(source.text().replace(",", ";").replace(".", ","), carries=source.due())
    yield ask_again


@mishap(database)
def new_layout(source, operator):
    style = source.style
    style.is_wide, style.dates = not style.is_wide, ISO if style.dates == DAY_FIRST else DAY_FIRST
    source.send()
    yield Operator.state_units


# The master


@wrong_file(master)
def master_column_blanked(source, figures):
    blank = source.rng.choice(["manager", "strategy", "currency", "date_added"])
    return {key: "" if key[1] == blank else value for key, value in figures.items()}


@wrong_file(master)
def another_vendors_master(source, figures):
    return {k: v for i in ids_of(figures) for k, v in source.describe(i, -40).items()}


@wrong_file(master)
def master_rows_shifted(source, figures):
    return rotated(figures)


@wrong_file(master)
def master_columns_swapped(source, figures):
    swap = {"manager": "strategy", "strategy": "manager"}
    return {(i, swap.get(field, field)): value for (i, field), value in figures.items()}


@wrong_file(master)
def master_kills_every_fund(source, figures):
    day = str(month_end(source.world.month - 1))
    return {key: day if key[1] == "date_dead" else value for key, value in figures.items()}


# The inbox


@mishap(returns)
def wrong_folder(source, operator):
    folder = "funds" if source.role != "fund" else source.rng.choice(["benchmarks", "indices"])
    source.spoil(source.due(), f"{folder}/{source.path().split('/')[1]}")
    yield Operator.move_back


@mishap(database)
def inbox_not_mounted(source, operator):
    source.send()
    operator.mount(False)
    yield lambda operator, _: operator.mount(True)
