"""Settling what each series' numbers are: decimal or percent returns, levels, or yields.

The evidence counts in this order: a % sign or format, the options, a header, a NAV or YTD that
reconciles, the rest of the table, and last the size of the numbers. Where that leaves two
readings, the file is refused.
"""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import polars as pl

from hedgescore.schemas.options import ReadOptions
from hedgescore.transforms.parsing.cells.vocabulary import (
    stated_units,
    subject_of,
    units_in_prose,
)
from hedgescore.transforms.parsing.layouts.faults import reject, without
from hedgescore.transforms.parsing.layouts.series_table import SeriesTable, of_series
from hedgescore.transforms.parsing.notes import Notes, some
from hedgescore.transforms.parsing.units import company, kin, magnitude, oddities, reconcile
from hedgescore.transforms.parsing.units.findings import Findings
from hedgescore.transforms.parsing.units.rates import RATE_REMEDY, rate_units

_OF_RETURNS = {"decimal": 1.0, "percent": 100.0, "bps": 1e4}
YIELDS = {"yield": 1200.0, "decimal-yield": 12.0}
_SCALES = _OF_RETURNS | YIELDS | {"level": 1.0}
# Cash has seldom paid this much for a month, and often has for a year.
_HIGH_RATE = 0.015
_EITHER = "Give --units percent (1.5 is 1.5%) or --units decimal (0.015 is 1.5%)"
_LEVEL_OR_NOT = (
    "Give --units level for prices or NAVs, --units yield or decimal-yield for yields, "
    "or --units percent or decimal for returns"
)
_OWN_UNITS = "Give --units-of {series}=UNITS (percent, decimal or level), or --skip-series {series}"


def with_units(table: SeriesTable, options: ReadOptions, notes: Notes) -> SeriesTable:
    """The series that belong in the table, with `units`, and the `scale` to divide numbers by."""
    verdicts = _Judge(table, options, notes).verdicts()
    reasons: dict[tuple[str, str], list[str]] = defaultdict(list)
    unread: list[str] = []
    for code, series_id in table.series.select("series", "id").iter_rows():
        (reasons[verdicts[code]] if code in verdicts else unread).append(series_id)
    for (units, evidence), ids in reasons.items():
        notes.decide("units", units if len(reasons) == 1 else f"{units}: {some(ids)}", evidence)
    table = without(table, unread)
    if table.series.is_empty():
        return table
    units_of = [verdicts[code][0] for code in table.series["series"]]
    series = table.series.with_columns(units=pl.Series(units_of))
    rows = table.rows.with_columns(scale=of_series(series, pl.col("units").replace_strict(_SCALES)))
    if rows["percent"].any():
        signed = pl.when(pl.col("scale").is_in(list(YIELDS.values()))).then(1200.0).otherwise(100.0)
        rows = rows.with_columns(scale=pl.when("percent").then(signed).otherwise("scale"))
    if "level" in rows.columns and (series["frequency"] != "monthly").any():
        rows = reconcile.unrounded(rows, series)
    return replace(table, rows=rows, series=series)


class _Judge:
    """`_open` has the series still to be judged. One that leaves it without a verdict is unread."""

    def __init__(self, table: SeriesTable, options: ReadOptions, notes: Notes) -> None:
        self._table, self._options, self._notes = table, options, notes
        self._series: dict[int, dict[str, Any]] = {
            row["series"]: row for row in table.series.iter_rows(named=True)
        }
        self._sizes = magnitude.sizes_of(table.rows, table.series)
        self._marked = set(table.rows.filter("percent")["series"].unique())
        self._in_titles = next(filter(None, map(units_in_prose, reversed(table.titles))), None)
        self._holds_levels = "level" in map(subject_of, (table.title, table.grid.sheet or ""))
        # Numbers that keep changing sign are returns, and make the series beside them likely so.
        self._has_returns = any(sizes.flips > 0.15 for sizes in self._sizes.values())
        own = options.units_of or {}
        self._found: dict[int, tuple[str, str]] = {
            code: (own[each["id"]], "--units-of")
            for code, each in self._series.items()
            if each["id"] in own
        }
        self._open = {
            code: company.look_of(self._sizes[code], self._said(code))
            for code in self._series
            if code not in self._found
        }
        # Only where the user has not picked the columns, and there are others to compare with.
        self._seeks_strays = len(self._series) > 1 and not (options.use or options.columns)
        self._findings = Findings()
        self._unclear, self._doubts = self._findings.unclear, self._findings.doubts
        self._is_database = len(self._series) > kin.FEW_SERIES
        self._levels: set[int] = set()
        self._names = {code: each["name"] or each["id"] for code, each in self._series.items()}

    def verdicts(self) -> dict[int, tuple[str, str]]:
        is_rate = self._options.role == "riskfree" and not self._has_returns
        if not is_rate and self._options.units not in YIELDS:
            self._judge_as_a_whole()
        for code in list(self._open):
            verdict = self._given(code) or (self._rate(code) if is_rate else self._alone(code))
            if verdict:
                self._found[code] = verdict
            if verdict or code in self._unclear:
                del self._open[code]
        if not self._options.units:
            self._check_unmarked()
        if self._open:
            self._together(list(self._open))
        if is_rate:
            self._doubt_high_rates()
        else:
            self._weigh_returns()
        self._findings.report(self._table, self._notes)
        self._note_mixture()
        return {code: found for code, found in self._found.items() if code not in self._unclear}

    def _said(self, code: int) -> company.Kind | None:
        series = self._series[code]
        if code in self._marked or series["holds"] == "ret":
            return "returns"
        if series["holds"] == "level" or (self._holds_levels and self._sizes[code].lowest >= 0):
            return "level"
        return "returns" if stated_units(series["header"] or "") else None

    def _leave_out(self, code: int, why: str) -> None:
        self._findings.strays[code] = why
        for judged in (self._open, self._found, self._unclear, self._doubts):
            judged.pop(code, None)

    def _open_sizes(self) -> dict[int, magnitude.Sizes]:
        return {code: self._sizes[code] for code in self._open}

    def _judge_as_a_whole(self) -> None:
        """Settle what the table holds, and leave out what is plainly something else."""
        if self._seeks_strays:
            self._part_twins()
            for code in sorted(kin.statistics(self._table, self._open_sizes(), self._names)):
                self._leave_out(code, "is a statistic of another column, such as its average")
        given = self._options.units
        among = company.prevailing(self._open, self._sizes)
        # A column headed just Return or NAV says what the table is about.
        about = {look.kind for c, look in self._open.items() if self._series[c]["holds"]}
        if given:
            among = "level" if given == "level" else "returns"
        elif among is None and len(about) == 1:
            among = about.pop()
        strays = self._weigh_levels() if among == "level" else {}
        if among == "returns":
            large = {c: company.too_large(look, self._sizes[c]) for c, look in self._open.items()}
            strays = {code: why for code, why in large.items() if why}
        if self._seeks_strays and len(strays) < len(self._open):
            for code, why in strays.items():
                self._leave_out(code, why)

    def _part_twins(self) -> None:
        """A level and its changes are one series, whatever their headers."""
        pairs = kin.twins(self._table, self._open_sizes())
        paired = {code for pair in pairs for code in (pair.level, pair.change)}
        among_returns = any(self._open[c].kind == "returns" for c in self._open.keys() - paired)
        for pair in pairs:
            level, change = pair.level, pair.change
            if level not in self._open or change not in self._open:
                continue
            for code in pair.echoes:
                if code in self._open and code not in paired and not self._open[code].is_said:
                    self._leave_out(code, "rises and falls with a level whose changes are given")
            # The level has more digits, but where the two differ it may have dropped by a payout.
            is_better = pair.always_agree and not self._open[change].is_said and not among_returns
            if self._options.units == "level" or is_better:
                self._leave_out(change, "gives the changes in another column")
                self._found[level] = "level", "another column gives its changes"
                del self._open[level]
                continue
            self._leave_out(level, "is the level whose changes another column gives")
            if change not in self._marked and not self._options.units:
                self._found[change] = pair.units, "the values match the changes in another column"
                del self._open[change]

    def _weigh_levels(self) -> dict[int, str]:
        """In a table of levels, those that follow it. Gives the series that plainly do not."""
        usual, strays = company.usual_level(self._open_sizes(), self._names), {}
        for code, look in self._open.items():
            if self._series[code]["holds"] or (look.is_said and look.kind == "returns"):
                continue
            is_told = look.is_said or bool(self._options.units)
            odd = oddities.among_levels(
                self._sizes[code],
                self._names[code],
                usual,
                is_told=is_told,
                is_database=self._is_database,
            )
            if odd and odd.grade == "sure":
                strays[code] = odd.why
                continue
            self._levels.add(code)
            if odd:
                self._doubt(code, odd, is_told)
        return strays

    def _weigh_returns(self) -> None:
        """What is surely no return is left out. With none to compare, its units are in doubt."""
        found = {}
        for code, (units, evidence) in self._found.items():
            if units in _OF_RETURNS and evidence != "--units-of":
                is_told = bool(self._options.units) or self._said(code) == "returns"
                may_be_nav = units == "percent" and code not in self._marked
                sizes, scale, name = self._sizes[code], _SCALES[units], self._names[code]
                if odd := oddities.among_returns(
                    sizes, scale, name, is_told=is_told, may_be_nav=may_be_nav
                ):
                    found[code] = odd, is_told
        has_others = sum(odd.grade == "sure" for odd, _ in found.values()) < len(self._found)
        for code, (odd, is_told) in found.items():
            if odd.grade != "sure":
                self._doubt(code, odd, is_told)
            elif self._seeks_strays and has_others and self._series[code]["holds"] != "ret":
                self._leave_out(code, odd.why)
            elif self._options.units or (is_told and self._sizes[code].count < 6):
                self._doubts[code] = odd.why
            else:
                self._refuse(code, odd.why)

    def _doubt(self, code: int, odd: oddities.Oddity, is_told: bool) -> None:
        # In a database, one odd fund is far likelier than a column of something else.
        if odd.grade == "likely" and not is_told and not self._is_database:
            self._refuse(code, odd.why)
        else:
            self._doubts[code] = odd.why

    def _refuse(self, code: int, why: str) -> None:
        remedy = _OWN_UNITS if len(self._series) > 1 else _LEVEL_OR_NOT
        self._unclear[code] = f"{self._series[code]['id']!r} {why}", remedy

    def _given(self, code: int) -> tuple[str, str] | None:
        given, sizes = self._options.units, self._sizes[code]
        if given is None:
            return None
        if given == "level" and code in self._marked:
            self._unclear[code] = "a level cannot be a percentage", "Leave out --units"
        elif given in ("percent", "decimal") and sizes.may_be_level:
            if self._series[code]["holds"] == "level":
                return "level", "its header and its values; --units is taken to be for returns"
            if sizes.is_level and sizes.is_persistent and sizes.count >= 3:
                cause = f"--units says {given}, but these are large and steady, as prices are"
                self._unclear[code] = cause, "Give --units level, or --units-of {series}=UNITS"
        signs = given != "percent" and self._marked
        return given, "--units; values with a % sign are percent" if signs else "--units"

    def _alone(self, code: int) -> tuple[str, str] | None:
        """What one series' own evidence settles, or else the kind of table that it is in."""
        series, sizes, look = self._series[code], self._sizes[code], self._open[code]
        header = series["header"] or ""
        if code in self._marked:
            return "percent", "the values have a % sign or a percent format"
        if series["holds"] == "level":
            return "level", "--columns" if self._options.columns else f"the header {header!r}"
        if look.kind == "level":
            plain = "the values are large, positive and each near the last"
            return "level", "the title or the sheet's name" if look.is_said else plain
        if stated := stated_units(header):
            return self._as_stated(code, stated, f"the header {header!r}")
        if self._in_titles:
            return self._as_stated(code, self._in_titles, "the text above the table")
        if code in self._levels:
            return "level", "the other series are levels"
        is_open = sizes.may_be_level and not self._has_returns
        if is_open and (series["holds"] != "ret" or sizes.typical > 4):
            cause = "the values are never negative, and could be prices, yields or returns"
            self._unclear[code] = cause, _LEVEL_OR_NOT
        return None

    def _as_stated(self, code: int, stated: str, where: str) -> tuple[str, str]:
        """A header that says % often stands over decimals that a spreadsheet once formatted."""
        sizes = self._sizes[code]
        tiny = 0 < sizes.typical < 0.04 and sizes.count >= 3 and not sizes.whole_hundredths
        huge = magnitude.return_units(sizes)[0] == "percent"
        quiet_among_others = sizes.flips < 0.05 and self._has_returns
        if (stated == "percent" and tiny and not quiet_among_others) or (
            stated == "decimal" and huge
        ):
            cause = f"{where} says {stated}, but a typical month is {sizes.typical:.3g}"
            self._unclear[code] = cause, _EITHER
        return stated, where

    def _rate(self, code: int) -> tuple[str, str] | None:
        series, sizes = self._series[code], self._sizes[code]
        stated = stated_units(series["header"] or "") or self._in_titles
        units, evidence = rate_units(
            series,
            sizes,
            self._table.rows.filter(pl.col("series") == code),
            in_percent=code in self._marked or stated == "percent",
            by_position=bool(self._options.columns),
        )
        if units is None or (stated == "bps" and units != "level"):
            self._unclear[code] = evidence, RATE_REMEDY
            return None
        if units == "decimal" and series["holds"] != "ret" and sizes.highest:
            self._notes.warn(
                f"{self._table.grid.place}: {series['id']} is read as a return for each period in "
                "decimals, not as an annual rate; --units decimal confirms it, and "
                "--units decimal-yield says otherwise."
            )
        return units, evidence

    def _doubt_high_rates(self) -> None:
        for code, (units, _) in self._found.items():
            if units in _OF_RETURNS and self._sizes[code].typical / _SCALES[units] > _HIGH_RATE:
                annual = "decimal-yield" if units == "decimal" else "yield"
                self._notes.warn(
                    f"{self._table.grid.place}: {self._series[code]['id']} is read as over "
                    f"{_HIGH_RATE:.1%} a month; if it is a rate a year, give --units {annual}."
                )

    def _check_unmarked(self) -> None:
        """Among values with a % sign, a bare one could be in either unit."""
        signed = [
            code
            for code, (units, evidence) in self._found.items()
            if code in self._marked and units == "percent" and evidence != "--units-of"
        ]
        if not signed:
            return
        size = pl.col("number").abs()
        bare = self._table.rows.with_columns(
            reach=size.filter("percent").max().over("series") / 100
        ).filter(pl.col("series").is_in(signed) & ~pl.col("percent") & (size > 0))
        if self._table.grid.sheet:
            # A spreadsheet holds 1% as 0.01 whether or not the cell has been formatted.
            evidence = "percent formats; the cells without one are of that size"
            self._found |= dict.fromkeys(bare["series"].unique(), ("decimal", evidence))
            bare = bare.filter(size > 2 * pl.col("reach"))
        cause = "this value has no % sign, but others of its series have"
        remedy = "Give --units percent or --units decimal, to say what such values are"
        reject(self._table, bare, cause, remedy, self._notes)

    def _together(self, codes: list[int]) -> None:
        """One unit for all the series that have no evidence of their own."""
        rows = self._table.rows
        if "level" in rows.columns or "ytd" in rows.columns:
            rows = rows.filter(pl.col("series").is_in(codes))
        units, evidence = reconcile.units_by_level(rows)
        if units is None:
            units, evidence = reconcile.units_by_ytd(rows)
        if units is None:
            sizes = [self._sizes[code] for code in codes]
            telling = [each for each in sizes if not each.may_be_level]
            units, evidence = magnitude.return_units(magnitude.pooled(telling or sizes))
        if units is None:
            row, col = company.first_cells(self._table, codes[:1]).select("row", "col").row(0)
            is_large = self._sizes[codes[0]].typical >= magnitude.LEVEL_FROM
            remedy = _EITHER + (", or --units bps or --units level" if is_large else "")
            raise self._table.grid.refusal(f"the units are unclear: {evidence}", remedy, row, col)
        self._found |= dict.fromkeys(codes, (units, evidence))
        for code in codes if len(codes) > 1 else ():
            each = self._sizes[code]
            too_small = each.typical < 0.04 and each.flips > 0.1 and each.count >= 6
            too_large = each.count >= 3 and magnitude.return_units(each)[0] == "percent"
            if too_small if units == "percent" else too_large:
                self._unclear[code] = (
                    f"most series are in {units}, but a typical month of "
                    f"{self._series[code]['id']!r} is {each.typical:.3g}",
                    f"{_OWN_UNITS}, or --units {units} if all are",
                )
        self._weigh_returns()
        alike = [c for c in codes if c in self._found and c not in self._unclear]
        monthly = [code for code in alike if self._series[code]["frequency"] == "monthly"]
        changes = magnitude.changes_of_unit(self._table.rows, units)
        reject(
            self._table,
            changes.filter(pl.col("series").is_in(monthly)).unique("series", keep="first"),
            f"the units are unclear: most values are in {units}, but from here on several are not",
            f"Give --units {units} if they are; else read each stretch apart, "
            "with --first-month, --last-month and --units",
            self._notes,
        )

    def _note_mixture(self) -> None:
        judged = {code: found[0] for code, found in self._found.items() if found[1] != "--units-of"}
        levels = [self._series[code]["id"] for code in judged if judged[code] == "level"]
        if levels and len(levels) < len(judged) and not self._options.units:
            self._notes.warn(
                f"{self._table.grid.place}: {some(levels)} was read as prices or NAVs, "
                "and the other series as returns."
            )
