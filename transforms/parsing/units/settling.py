"""Settling what each series' numbers are: decimal or percent returns, levels, or yields.

The evidence counts in this order: a % sign or format, --units, a header, a NAV or YTD that
reconciles, and last the size of the numbers. Where that leaves two readings, the file is refused.
"""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import polars as pl

from hedgescore.schemas.errors import InputError
from hedgescore.schemas.options import ReadOptions
from hedgescore.transforms.parsing.cells.vocabulary import stated_units, subject_of, units_in_prose
from hedgescore.transforms.parsing.layouts.dated_numbers import Table, of_series
from hedgescore.transforms.parsing.notes import Notes, some
from hedgescore.transforms.parsing.units import magnitude, reconcile

_SCALES = {"decimal": 1.0, "percent": 100.0, "basis points": 1e4, "level": 1.0, "yield": 1200.0}
_EITHER = "Give --units percent (1.5 is 1.5%) or --units decimal (0.015 is 1.5%)"
_LEVEL_OR_NOT = (
    "Give --units level for prices or NAVs, --units yield for yields, or --units percent"
)
_RATE = (
    "Give --units yield (percent a year), --units percent or --units decimal (a month's return); "
    "multiply an annual rate in decimals by 100 first"
)


def with_units(table: Table, options: ReadOptions, notes: Notes) -> Table:
    """The table with each series' `units`, and with `scale`, which its numbers are divided by."""
    verdicts = _Judge(table, options, notes).verdicts()
    reasons: dict[tuple[str, str], list[str]] = defaultdict(list)
    for code, series_id in table.series.select("series", "id").iter_rows():
        reasons[verdicts[code]].append(series_id)
    for (units, evidence), ids in reasons.items():
        notes.decide("units", units if len(reasons) == 1 else f"{units}: {some(ids)}", evidence)
    units_of = [verdicts[code][0] for code in table.series["series"]]
    series = table.series.with_columns(units=pl.Series(units_of))
    rows = table.rows.with_columns(scale=of_series(series, pl.col("units").replace_strict(_SCALES)))
    if rows["percent"].any():
        is_yield = pl.col("scale") == _SCALES["yield"]
        rows = rows.with_columns(
            scale=pl.when(pl.col("percent") & ~is_yield).then(100.0).otherwise("scale")
        )
    return replace(table, rows=rows, series=series)


class _Judge:
    def __init__(self, table: Table, options: ReadOptions, notes: Notes) -> None:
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
        self._has_levels = any(sizes.is_level for sizes in self._sizes.values())

    def verdicts(self) -> dict[int, tuple[str, str]]:
        given = self._options.units
        if given == "level" and self._marked:
            cells = self._table.rows.filter("percent")
            self._table.grid.refuse_any(
                cells, "a level cannot be a percentage", "Leave out --units"
            )
        if given:
            signs = given == "decimal" and self._marked
            evidence = "--units; values with a % sign are percent" if signs else "--units"
            prices = {
                code: ("level", "its header and its values; --units is taken to be for returns")
                for code, sizes in self._sizes.items()
                if given in ("percent", "decimal")
                and self._series[code]["holds"] == "level"
                and sizes.may_be_level
            }
            return dict.fromkeys(self._series, (given, evidence)) | prices
        found = {code: verdict for code in self._series if (verdict := self._alone(code))}
        self._check_unmarked(found)
        if rest := [code for code in self._series if code not in found]:
            found |= dict.fromkeys(rest, self._together(rest))
        levels = [self._series[code]["id"] for code in found if found[code][0] == "level"]
        if levels and len(levels) < len(found):
            self._notes.warn(
                f"{self._table.grid.place}: {some(levels)} was read as prices or NAVs, "
                "and the other series as returns."
            )
        return found

    def _refusal(self, code: int, cause: str, remedy: str) -> InputError:
        rows = self._table.rows.filter(pl.col("series") == code)
        row, col = rows.select("row", "col").row(int(rows["number"].ne(0).arg_max() or 0))
        return self._table.grid.refusal(f"the units are unclear: {cause}", remedy, row, col)

    def _alone(self, code: int) -> tuple[str, str] | None:
        """What one series' own evidence settles."""
        series, sizes = self._series[code], self._sizes[code]
        header = series["header"] or ""
        stated = stated_units(header) or self._in_titles
        if self._options.role == "riskfree" and not self._has_returns:
            return self._risk_free(code, stated)
        if code in self._marked:
            return "percent", "the values have a % sign or a percent format"
        if series["holds"] == "level":
            return "level", "--columns" if self._options.columns else f"the header {header!r}"
        if self._holds_levels and sizes.lowest >= 0 and series["holds"] != "ret":
            return "level", "the title or the sheet's name"
        if sizes.is_level and series["holds"] != "ret" and not stated_units(header):
            return "level", "the values are large, positive and each near the last"
        if stated:
            where = f"the header {header!r}" if stated_units(header) else "the text above the table"
            return self._as_stated(code, stated, where)
        if sizes.may_be_level and not (self._has_returns and sizes.typical < 1.5):
            if self._has_levels and not self._has_returns and series["holds"] != "ret":
                return (
                    "level",
                    "the values are positive and each near the last, beside other levels",
                )
            if series["holds"] != "ret" or sizes.typical > 4:
                cause = "the values are never negative, and could be prices, yields or returns"
                raise self._refusal(code, cause, _LEVEL_OR_NOT)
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
            raise self._refusal(code, cause, _EITHER)
        return stated, where

    def _risk_free(self, code: int, stated: str | None) -> tuple[str, str]:
        series, sizes = self._series[code], self._sizes[code]
        rows = self._table.rows.filter(pl.col("series") == code)
        grows = (rows["number"].diff() < 0).sum() <= 0.05 * sizes.count
        if sizes.is_level and sizes.lowest >= magnitude.LEVEL_FROM and sizes.drift < 0.015:
            return "level", "the values are large, positive and each near the last"
        if series["holds"] == "level" and (
            self._options.columns or (grows and sizes.count > 12 and sizes.drift < 0.01)
        ):
            return "level", "the column holds a level"
        if series["holds"] == "level" and grows:
            raise self._refusal(
                code, "these could be the prices of cash or its yields", _LEVEL_OR_NOT
            )
        units, evidence = magnitude.risk_free_units(
            sizes,
            series["header"] or "",
            in_percent=code in self._marked or stated == "percent",
            frequency=series["frequency"],
            on_first_days=bool((rows["date"].dt.day() == 1).all()),
        )
        if units is None or stated == "basis points":
            raise self._refusal(code, evidence, _RATE)
        if units == "decimal" and series["holds"] != "ret" and sizes.highest:
            self._notes.warn(
                f"{self._table.grid.place}: {series['id']} is read as a return for each period in "
                "decimals, not as an annual rate; --units decimal confirms it."
            )
        return units, evidence

    def _check_unmarked(self, found: dict[int, tuple[str, str]]) -> None:
        """Among values with a % sign, a bare one could be in either unit."""
        if not self._marked:
            return
        signed = [code for code in self._marked if found[code][0] == "percent"]
        size = pl.col("number").abs()
        bare = self._table.rows.with_columns(
            reach=size.filter("percent").max().over("series") / 100
        ).filter(pl.col("series").is_in(signed) & ~pl.col("percent") & (size > 0))
        if self._table.grid.sheet:
            # A spreadsheet holds 1% as 0.01 whether or not the cell has been formatted.
            for code in bare["series"].unique():
                found[code] = ("decimal", "percent formats; the cells without one are of that size")
            bare = bare.filter(size > 2 * pl.col("reach"))
        cause = "this value has no % sign, but others of its series have"
        self._table.grid.refuse_any(bare, cause, "Add the sign, or give --units for such values")

    def _together(self, codes: list[int]) -> tuple[str, str]:
        """One unit for all the series that have no evidence of their own."""
        rows = self._table.rows
        if "level" in rows.columns or "ytd" in rows.columns:
            rows = rows.filter(pl.col("series").is_in(codes))
        units, evidence = reconcile.units_by_level(rows)
        if units is None:
            units, evidence = reconcile.units_by_ytd(rows)
        if units is None:
            units, evidence = magnitude.return_units(
                magnitude.pooled([self._sizes[c] for c in codes])
            )
        if units is None:
            raise self._refusal(codes[0], evidence, _EITHER)
        for code in codes if len(codes) > 1 else ():
            sizes = self._sizes[code]
            too_small = sizes.typical < 0.04 and sizes.flips > 0.1 and sizes.count >= 6
            too_large = sizes.count >= 3 and magnitude.return_units(sizes)[0] == "percent"
            if too_small if units == "percent" else too_large:
                raise self._refusal(
                    code,
                    f"most series are in {units}, but a typical month of "
                    f"{self._series[code]['id']!r} is {sizes.typical:.3g}",
                    f"Give --units {units} if all are, or put that series in a file of its own",
                )
        monthly = [code for code in codes if self._series[code]["frequency"] == "monthly"]
        changes = magnitude.changes_of_unit(self._table.rows, units)
        self._table.grid.refuse_any(
            changes.filter(pl.col("series").is_in(monthly)).head(1),
            f"the units are unclear: most values are in {units}, but from here on several are not",
            f"Write them all in one unit, or give --units {units} if they are",
        )
        return units, evidence
