"""Read a fund master: a row for each fund, under headers in a vendor's own words."""

import re

import polars as pl

from hedgescore.schemas.inputs import MASTER
from hedgescore.transforms.parsing.cells import vocabulary
from hedgescore.transforms.parsing.cells.dates import read_dates, spelling
from hedgescore.transforms.parsing.cells.grid import Grid, Row, tidied, trimmed, whole_ids
from hedgescore.transforms.parsing.cells.numbers import NumberReader, blank, check_overflow
from hedgescore.transforms.parsing.cells.vocabulary import meaning, squeezed
from hedgescore.transforms.parsing.layouts import ids, master_detection, series_table
from hedgescore.transforms.parsing.layouts.master_detection import KINDS, candidates, texts_below
from hedgescore.transforms.parsing.notes import some

_STRATEGY_WORD = (
    r"(?i)equity|macro|credit|event|arbitrage|futures|cta|neutral|multi|relative value|distressed"
    r"|fixed income|emerging|long|short|volatility|commodit|trend|convertible|fund of funds"
)
# A vendor lists at most so many strategies, each of a few words. A fund's name has few words too.
_USUAL_STRATEGIES, _MOST_STRATEGIES, _MOST_STRATEGY_WORDS, _MOST_NAME_WORDS = 50, 200, 5, 3
# With so few funds, each may have a strategy of its own; with more, this share is too many.
_FEW_FUNDS, _MOST_DISTINCT = 5, 0.85
_LIVE = ("live", "alive", "active", "open", "reporting", "closedtonewinvestors", "l")
_DEAD = ("dead", "graveyard", "defunct", "inactive", "obsolete", "liquidated", "merged", "d", "g")
_STATUS = dict.fromkeys(_LIVE, "live") | dict.fromkeys((*_DEAD, "delisted", "terminated"), "dead")
_YES, _NO = ("1", "10", "y", "yes", "true", "t", "x"), ("0", "00", "n", "no", "false", "f")
# What databases write where there is no date.
_NO_DATE = r"^0[0/.-]*$|\b(9999|1899|1900)\b|^99991231$"
# A vendor's status and its dates of death seldom agree for every last fund.
_NEARLY_ALL = 0.9
# A date of death this late stands for none.
_NEVER = 2090
_BETTER_ID = "--rename HEADER=series_id for a better id"


def _is_free_text(texts: pl.Series, header: str) -> bool:
    """Whether a column describes each fund, where a vendor's list of strategies groups them."""
    values, funds = texts.unique(), len(texts)
    is_prose = (values.str.count_matches(r"\w+") > _MOST_STRATEGY_WORDS).sum() > len(values) / 2
    if is_prose and len(values) > funds / 4:
        return True
    are_strategies = values.str.contains(_STRATEGY_WORD).sum() > len(values) / 2
    if funds <= _FEW_FUNDS or (are_strategies and len(values) <= _USUAL_STRATEGIES):
        return False
    # A list of strategies grows far more slowly than the list of funds.
    most = funds / 2 if re.search("main|primary", vocabulary.words(header)) else funds / 5
    most = max(3.5 * funds**0.5, min(most, _MOST_STRATEGIES))
    return len(values) > min(_MOST_DISTINCT * funds, most)


def _peer_groups(grid: Grid, header: int) -> int:
    """The best column of strategies. Free text gives way to one with far fewer values."""
    row = grid.row(header)
    best, *others = candidates(row, "strategy")
    texts = texts_below(grid, best, header)
    if others and (texts.is_empty() or _is_free_text(texts, row[best])):
        for col in others:
            own = texts_below(grid, col, header)
            is_fewer = texts.is_empty() or own.n_unique() <= texts.n_unique() / 2
            if own.n_unique() > 1 and is_fewer and not _is_free_text(own, row[col]):
                return col
    return best


def folded(ids: pl.Series) -> pl.Series:
    """Ids without their case and spacing."""
    return ids.str.to_lowercase().str.replace_all(r"\s", "")


def key_among(grid: Grid, known: pl.Series) -> int | None:
    """The master's column of ids or names that has most of the `known` ids, if one has any."""
    if (header := master_detection.header_row(grid)) is None:
        return None
    # `Trend (Alder)`, an id made of two columns, is found by its first.
    wanted = folded(pl.concat([known, known.str.extract(r"^(.+?) \(")]).drop_nulls())
    cols = grid.id_columns[:1] or candidates(grid.row(header), "id", "name")
    shared = {c: wanted.is_in(folded(texts_below(grid, c, header)).implode()).sum() for c in cols}
    best = max(shared, key=lambda col: shared[col])
    return best if shared[best] else None


def read_master(grid: Grid, key: int | None = None) -> pl.DataFrame:
    """Return `series_id` and the columns of MASTER that the grid has. `key` is the id column."""
    at = master_detection.header_row(grid)
    columns = _columns(grid, at, key)
    key = columns.get("id", columns.get("name"))
    if key is None:
        raise grid.no_table("no column of fund ids was found", "Give --rename HEADER=series_id")
    header = () if at is None else grid.row(at)
    grid = grid.labelled(at, collecting=True)
    rows = _body(grid, at, key)
    grid.note_columns(columns)
    used = (*columns.values(), *grid.id_columns)
    _note_unused([cell for col, cell in enumerate(header) if cell and col not in used], grid)

    def cells(kind: str) -> pl.DataFrame:
        text = pl.col("text")
        # NA is a blank, except as an identifier, where it may be a ticker.
        is_blank = (blank(text) | (text.str.to_lowercase() == "nan")) & (columns[kind] != key)
        stacked = grid.stack([columns[kind]], rows)
        return stacked.with_columns(text=pl.when(~is_blank).then(tidied(text)))

    funds = {k: cells(k)["text"] for k in ("id", *master_detection.TEXTS) if k in columns}
    parts = {str(col): grid.column(col, rows) for col in grid.id_columns}
    own = ids.row_ids(pl.DataFrame(funds | parts), columns, grid)
    funds["series_id"] = own.fill_null(funds[ids.key_kind(columns) or "id"])
    if dates := {kind: cells(kind) for kind in master_detection.DATES if kind in columns}:
        funds |= _dates(dates, grid)
    for kind in (kind for kind in master_detection.NUMBERS if kind in columns):
        funds[kind] = _numbers(cells(kind), kind, grid)
    # Beside a flag, a status column is about something else, such as taking new money.
    if flag := next((kind for kind in ("dead", "live", "status") if kind in columns), None):
        funds["status"] = _status(cells(flag), flag, funds.get("date_dead"), grid)
    frame = pl.DataFrame({name: funds[name] for name in MASTER.dtypes if name in funds})
    frame = frame.with_columns(series_id=whole_ids(pl.col("series_id")), row=rows, col=key)
    ids.note_labels(grid, key, rows, frame["series_id"])
    return _sound_funds(frame, grid)


def _columns(grid: Grid, at: int | None, key: int | None) -> dict[str, int]:
    """The column of each kind, by --columns or by the header row `at`."""
    if grid.options.columns and key is None:
        kinds = grid.options.columns.split(",")[: grid.width]
        columns = {kind: col for col, kind in enumerate(kinds) if kind in KINDS}
        return columns | grid.id_key
    has_returns = key is None and master_detection.has_returns(grid)
    if has_returns and not master_detection.may_be_master(grid):
        remedy = "Give another --role, or move it"
        raise grid.no_table("it holds returns, not a fund master", remedy, "wrong_role")
    columns = {} if at is None else master_detection.known_columns(grid.row(at))
    if at is not None and "strategy" in columns:
        columns["strategy"] = _peer_groups(grid, at)
    if key is not None:
        columns["id"] = key
        if key == columns.get("name"):
            del columns["id"]  # as a name, it takes the manager where it is shared
    return columns | grid.id_key


def _note_unused(headers: list[str], grid: Grid) -> None:
    reasons: dict[str, list[str]] = {}
    for header in headers:
        kind = meaning(header, master=True)[0]
        why = "a master has no such column" if kind else "unknown"
        why = "another column was preferred" if kind in KINDS else why
        reasons.setdefault(why, []).append(header)
    for why, unused in reasons.items():
        evidence = f"{why}; to use one, map its header with --rename"
        grid.notes.decide("columns not used", some(unused, 12), evidence)


def _sound_funds(frame: pl.DataFrame, grid: Grid) -> pl.DataFrame:
    """A row for each fund that is wanted and has no fault."""
    facts = frame.drop("row", "col").columns
    distinct = frame.unique(facts, keep="first", maintain_order=True)
    first_rows = distinct.with_columns(other_row=pl.col("row").first().over("series_id"))
    again = first_rows.filter(pl.col("row") != pl.col("other_row"))
    flags = ids.advice_on_ids(grid, frame["col"][0], again)
    better = f"{flags} if they are different funds" if flags else _BETTER_ID
    cause = "conflicting duplicates: this fund has another row that differs"
    remedy = f"Give --skip-rows {{line}} to keep the other, or {better}"
    grid.fault(again, cause, remedy, code="conflicting_duplicates")
    unwanted = pl.col("series_id").is_in(grid.options.skip_series or [])
    owners = frame.with_row_index("series")
    wanted = owners.filter(~unwanted).select("series", id="series_id")
    faults = series_table.owned_faults(grid, owners.select("row", "series"))
    series_table.SeriesTable(grid, frame.clear(), wanted, faults=faults).reject_faults()
    skipped = pl.col("series_id").is_in(list(grid.notes.skipped))
    return distinct.filter(~unwanted, ~skipped).select(facts)


def _body(grid: Grid, header: int | None, key: int) -> pl.Series:
    """The rows of funds: those below the header, less repeats of it and a footer."""
    rows = grid.body(header, key)
    while len(rows) and _is_footer(grid.row(rows[-1]), key):
        rows = rows[:-1]
    if rows.is_empty():
        raise grid.no_table("it has no funds below its header")
    for row in grid.stack([key], rows).filter(trimmed(pl.col("text")).fill_null("") == "")["row"]:
        raise series_table.unnamed_row(grid, row, key)
    if header is not None:
        check_overflow(grid, header, rows, "Give --skip-rows {line}")
    return rows


def _is_footer(row: Row, key: int) -> bool:
    """Whether a row is a total or a note. A lone short cell is a fund with no other facts."""
    cells = [cell for cell in row if cell]
    if len(cells) > 1 or len(row) == 1:
        return row[key].lower() in vocabulary.TOTALS
    return not squeezed(row[key]) or ":" in cells[0] or len(cells[0].split()) > _MOST_NAME_WORDS


def _dates(columns: dict[str, pl.DataFrame], grid: Grid) -> dict[str, pl.Series]:
    """Parse all date columns together, so that any can settle the order of day and month."""
    text = pl.col("text")
    cells = pl.concat(columns.values())
    cells = cells.with_columns(text=pl.when(~text.str.contains(_NO_DATE)).then(text))
    wrong = [each for each in cells["text"].drop_nulls().unique() if not spelling(each)]
    remedy = "Give --date-format, --replace {value}=YYYY-MM-DD, or --blanks {value} for no date"
    grid.fault(cells.filter(text.is_in(wrong)), "this is not a date", remedy, code="not_a_date")
    days = read_dates(cells, grid, in_sequence=False)
    height = len(days) // len(columns)
    return {kind: days.slice(at * height, height) for at, kind in enumerate(columns)}


def _numbers(cells: pl.DataFrame, kind: str, grid: Grid) -> pl.Series:
    read = NumberReader(grid, nan_is_blank=True).read(cells, "value")
    is_risk = kind == "forecast_tracking_error"
    is_stated = vocabulary.stated_units(grid.label(cells["col"][0])) == "percent"
    is_given = is_risk and grid.options.units == "percent" and grid.options.role == "master"
    in_percent = read["percent"].fill_null(False) | (is_stated or is_given)
    numbers = (read["number"] / 100).round(15).zip_with(in_percent, read["number"])
    if is_risk:
        bad = cells.filter((numbers < 0) | ((numbers >= 1) & ~in_percent))
        cause = "this is not a tracking error in decimals"
        remedy = "Give --role master with --units percent if 4 is 4%, or --replace {cell}=NUMBER"
        grid.fault(bad, cause, remedy, code="unclear_units")
    return numbers


def _status(cells: pl.DataFrame, kind: str, date_dead: pl.Series | None, grid: Grid) -> pl.Series:
    """Read each fund as live or dead. `kind` is `status`, or `dead` or `live` for a flag."""
    known = dict(_STATUS)
    if kind != "status":
        known |= dict.fromkeys(_YES, kind)
        known |= dict.fromkeys(_NO, "live" if kind == "dead" else "dead")
    said = {text: known.get(squeezed(text)) for text in cells["text"].drop_nulls().unique().sort()}
    if date_dead is not None:
        # For each value, the share of its funds that have a date of death.
        funds = cells.select("text", dated=(date_dead.dt.year() < _NEVER).fill_null(False))
        shares = dict(funds.drop_nulls().group_by("text").mean().sort("text").iter_rows())
        for text, share in shares.items():
            # A letter is only a guess at a word: L is live to one vendor and liquidated to another.
            is_belied = share > 1 / 2 if said[text] == "live" else share == 0 < max(shares.values())
            if len(text) == 1 and squeezed(text) in _STATUS and is_belied:
                said[text] = None
        for text, status in _by_dates(shares).items():
            if not said[text]:
                said[text] = status
                why = f"those funds have {'a' if status == 'dead' else 'no'} date of death"
                grid.notes.decide("status", f"{text} is {status}", why)
    bad = cells.filter(pl.col("text").is_in([text for text in said if not said[text]]))
    cause = "this does not say whether the fund is live or dead"
    remedy = "Give --replace {cell}=live or --replace {cell}=dead"
    grid.fault(bad, cause, remedy, code="unclear_status")
    return cells["text"].replace_strict(said, default=None, return_dtype=pl.String).cast(pl.String)


def _by_dates(shares: dict[str, float]) -> dict[str, str]:
    """Infer statuses from the share of each one's funds that have a date of death.

    Having no date makes a status live only if it is a flag: a column's one value, or one of two.
    """
    dead = {text: "dead" for text, share in shares.items() if share >= _NEARLY_ALL}
    live = {text: "live" for text, share in shares.items() if share <= 1 - _NEARLY_ALL}
    flags = {text for text in shares if len(text) == 1 or squeezed(text) in _YES + _NO}
    if len(flags) == 2 and flags <= dead.keys() and not live:
        return {}  # where every fund has a date, it is not one of death
    if (len(flags) == 2 and flags & dead.keys()) or len(shares) == 1:
        return dead | {text: live[text] for text in flags & live.keys()}
    return dead
