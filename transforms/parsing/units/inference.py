"""Infer what each series' numbers are: returns in decimals or percent, levels, or yields.

The evidence counts in this order: a % sign or format, the options, a header, a NAV or YTD that
reconciles, the rest of the table, and last the size of the numbers.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import islice
from statistics import median_low

import polars as pl

from hedgescore.transforms.parsing.cells.vocabulary import stated_units, subject_of, units_in_prose
from hedgescore.transforms.parsing.layouts.series_table import SeriesTable
from hedgescore.transforms.parsing.notes import some
from hedgescore.transforms.parsing.units import derived_columns as derived
from hedgescore.transforms.parsing.units import plausibility_rules as plausible
from hedgescore.transforms.parsing.units import policy, sentinels, unit_rules
from hedgescore.transforms.parsing.units import statistics as stats
from hedgescore.transforms.parsing.units.declarations import Profile, Rule, first_met
from hedgescore.transforms.parsing.units.policy import Finding
from hedgescore.transforms.parsing.units.thresholds import Limit

YIELDS = {"yield": 1200.0, "decimal-yield": 12.0}
_SCALES = YIELDS | {"decimal": 1.0, "percent": 100.0, "bps": 1e4, "level": 1.0}


def with_units(table: SeriesTable) -> SeriesTable:
    """The series that belong in the table, with `frequency` and `units`; rows get their `scale`."""
    grid, inference = table.grid, UnitInference(table)
    policy.report(inference.run(), table)
    read = inference.series.values()
    reasons = defaultdict(list)
    for s in read:
        reasons[s["units"], s["evidence"], s["rule"]].append(s["id"])
    for (units, evidence, rule), ids in reasons.items():
        choice = units if len(reasons) == 1 else f"{units}: {some(ids)}"
        grid.notes.decide("units", choice, evidence, rule)
    inferred = [s for s in read if not s["confirmed"]]
    levels = [s["id"] for s in inferred if s["units"] == "level"]
    if 0 < len(levels) < len(inferred) and not grid.options.units:
        grid.warn(f"{some(levels)} was read as prices or NAVs, and the other series as returns.")
    table = table.without([finding.series["id"] for finding in inference.dropped])
    if not read:
        return table
    columns = {name: pl.Series([s[name] for s in read]) for name in ("frequency", "units")}
    table = replace(table, series=table.series.with_columns(**columns))
    rows = table.rows.with_columns(scale=table.of_series(pl.col("units").replace_strict(_SCALES)))
    if rows["percent"].any():
        signed = pl.when(pl.col("scale").is_in(list(YIELDS.values()))).then(1200.0).otherwise(100.0)
        rows = rows.with_columns(scale=pl.when("percent").then(signed).otherwise("scale"))
    if "level" in rows.columns and (columns["frequency"] != "monthly").any():
        rows = derived.unrounded(rows, table.series)
    return replace(table, rows=rows)


class UnitInference:
    """Applies the rules to one table. After `run`, `series` has those to read, with `units`."""

    def __init__(self, table: SeriesTable) -> None:
        options, titles, sheet = table.grid.options, table.titles, table.grid.sheet
        self._rows, self._options, self._is_workbook = table.rows, options, bool(sheet)
        self._title_units = next(filter(None, map(units_in_prose, reversed(titles))), None)
        self.series = stats.profiles_of(table.rows, table.series)
        self.dropped: list[Finding] = []
        self._warnings: list[Finding] = []
        every = self.series.values()
        self._is_choosing = len(every) > 1 and not (options.use or options.columns)
        titled_level = "level" in map(subject_of, (*titles[-1:], sheet or ""))
        given = {"units_given": bool(options.units), "by_position": bool(options.columns)}
        facts = stats.table_facts(every) | given
        for s in every:
            said = _stated_kind(s, titled_level)
            s.update(facts, said=said, units_stated=bool(said or options.units), units=None)
            s["confirmed"] = s["id"] in (options.units_of or {})
        # A risk-free rate among factors is one more return. A rate's own change is no factor.
        has_factors = any(map((stats.changes_sign & ~stats.volume_name).of, every))
        is_alone = bool(options.units) and len(every) == 1
        self._is_rate = options.role == "riskfree" and (is_alone or not has_factors)

    def run(self) -> list[Finding]:
        """Settle each series' units, and give what was found wrong."""
        self._check(self.series.values(), plausible.FREQUENCY)
        for s in self.series.values():
            if s["confirmed"]:
                _settle(s, (self._options.units_of or {})[s["id"]], "--units-of")
        self._check_rows(self._open(), sentinels.SENTINEL, sentinels.sentinel_rows(self._rows))
        is_rate = self._is_rate or self._options.units in YIELDS
        if is_rate:
            self._check(self._open(), plausible.BESIDE_RATE, only_to_drop=True)
        else:
            stats.pool_short_series(self._open())
            self._drop_derived_columns()
            self._drop_other_kinds()
        for s in self._open():
            self._by_own_evidence(s)
        if not self._options.units:
            self._check_bare_values()
        if sized := self._open():
            self._by_pooled_evidence(sized)
        read = [s for s in self.series.values() if not s["confirmed"] and s["units"] != "level"]
        self._check(read, plausible.AMONG_RATES if is_rate else plausible.AMONG_RETURNS)
        self._check_stretches(read, {s["series"] for s in sized})
        return self.dropped + [f for f in self._warnings if f.series["series"] in self.series]

    def _open(self) -> list[Profile]:
        return [s for s in self.series.values() if not s["units"]]

    def _record(self, findings: Iterable[Finding]) -> None:
        for finding in findings:
            if finding.action == "warn":
                self._warnings.append(finding)
            elif self.series.pop(finding.series["series"], None):
                self.dropped.append(finding)

    def _check(
        self, series: Collection[Profile], rules: Sequence[Rule], *, only_to_drop: bool = False
    ) -> list[Finding]:
        """Record the first rule that each series meets.

        With `only_to_drop`, a wrong series that cannot be left out goes by its own evidence.
        """
        found = [Finding(rule, s) for s in series if (rule := first_met(rules, s))]
        counts = Counter(finding.rule.id for finding in found)
        for each in found:
            each.series["rare"] = counts[each.rule.id] <= Limit.stray_share.value * len(series)
        misfits = [f for f in found if f.rule.severity in ("wrong", "impossible")]
        # Counted no further than needed, as this runs once for each series of a database.
        unconfirmed = (s for s in self.series.values() if not s["confirmed"])
        has_others = bool(misfits and list(islice(unconfirmed, len(misfits), len(misfits) + 1)))
        for s in (finding.series for finding in misfits):
            s["dispensable"] = self._is_choosing and has_others and not s["headed_return"]
        spared = [f for f in misfits if only_to_drop and not f.series["dispensable"]]
        self._record(finding for finding in found if finding not in spared)
        return misfits

    def _check_rows(self, series: Iterable[Profile], rule: Rule, cells: pl.DataFrame) -> None:
        faulty = set(cells["series"])
        self._record([Finding(rule, s, cells) for s in series if s["series"] in faulty])

    def _leave_out(self, code: int, rule: Rule) -> None:
        self.series[code]["dispensable"] = True
        self._record([Finding(rule, self.series[code])])

    def _drop_derived_columns(self) -> None:
        """Keep one of a level and its changes, and no statistic of another column."""
        if not self._is_choosing:
            return
        given, unsettled = self._options.units, {s["series"]: s for s in self._open()}
        pairs = derived.level_return_pairs(self._rows, unsettled)
        paired = {code for pair in pairs for code in (pair.level, pair.change)}
        among_returns = any(_kind(s) == "returns" for c, s in unsettled.items() if c not in paired)
        for pair in pairs:
            level, change = self.series.get(pair.level), self.series.get(pair.change)
            if not level or not change or level["units"] or change["units"]:
                continue
            for code in set(pair.in_step) & self.series.keys() - paired:
                if not self.series[code]["said"]:
                    self._leave_out(code, derived.LEVEL_IN_STEP)
            # The level has more digits, but where the two differ it may have dropped by a payout.
            if given == "level" or (pair.always_agree and not change["said"] and not among_returns):
                self._leave_out(pair.change, derived.LEVEL_AND_CHANGES)
                _settle(level, "level", "another column gives its changes")
            else:
                self._leave_out(pair.level, derived.LEVEL_AND_CHANGES)
                if not change["percent_sign"] and not given:
                    _settle(change, pair.units, "the values match the changes in another column")
        for code in derived.derived_statistics(self._rows, {s["series"]: s for s in self._open()}):
            self._leave_out(code, derived.DERIVED_STATISTIC)

    def _drop_other_kinds(self) -> None:
        """Leave out what is plainly not of the table's kind, returns or levels."""
        series, given = self._open(), self._options.units
        kind = ("level" if given == "level" else "returns") if given else _table_kind(series)
        if kind == "returns":
            unsaid = [s for s in series if not s["said"]]
            self._check(unsaid, plausible.BESIDE_RETURNS, only_to_drop=True)
        elif kind == "level":
            usual = _usual_price(series)
            prices = [s for s in series if not s["holds"] and s["said"] != "returns"]
            for s in prices:
                s.update(usual_price=usual, among_prices=True)
            for misfit in self._check(prices, plausible.AMONG_PRICES, only_to_drop=True):
                misfit.series["among_prices"] = False

    def _by_own_evidence(self, s: Profile) -> None:
        """Settle a series by the options, its % signs, its header or its table's kind."""
        given, header = self._options.units, f"the header {s['header'] or ''!r}"
        in_header = stated_units(s["header"] or "")
        stated = in_header or self._title_units
        if given in ("percent", "decimal") and s["headed_level"] and s["may_be_price"]:
            _settle(s, "level", "its header and its values; --units is taken to be for returns")
        elif given:
            but = "; values with a % sign are percent"
            _settle(s, given, "--units" + (but if given != "percent" and s["percent_sign"] else ""))
            self._check([s], [unit_rules.LEVEL_IN_PERCENT])
        elif self._is_rate:
            s["in_percent"] = s["percent_sign"] or stated == "percent"
            rule = first_met(unit_rules.RATE_UNITS, s)
            is_bps = stated == "bps" and rule and rule.units != "level"
            self._by_rule([s], unit_rules.UNCLEAR_RATE if is_bps or not rule else rule, s)
        elif s["percent_sign"]:
            _settle(s, "percent", "the values have a % sign or a percent format")
        elif s["headed_level"]:
            _settle(s, "level", "--columns" if self._options.columns else header)
        elif _kind(s) == "level":
            plain = "the values are large, positive and each near the last"
            _settle(s, "level", "the title or the sheet's name" if s["said"] else plain)
        elif stated:
            _settle(s, stated, header if in_header else "the text above the table")
            self._check([s], [unit_rules.HEADER_CONTRADICTED])
        elif s.get("among_prices"):
            _settle(s, "level", "the other series are levels")
        else:
            self._check([s], [unit_rules.NEVER_NEGATIVE])

    def _by_rule(self, series: Sequence[Profile], rule: Rule, judged: Profile) -> None:
        """Settle or refuse several series by a rule that `judged`, their profile, meets."""
        evidence = rule.message.format_map(judged)
        for s in series:
            s["follows_table"] = len(series) > 1
            if rule.units:
                _settle(s, rule.units, evidence, rule.id)
            else:
                self._record([Finding(rule, Profile(s, typical=judged["typical"]))])

    def _check_bare_values(self) -> None:
        """Among values with a % sign, a bare one could be in either unit."""
        every, size = self.series.values(), pl.col("number").abs()
        signed = [s for s in every if s["percent_sign"] and s["units"] == "percent"]
        if not (signed := [s for s in signed if not s["confirmed"]]):
            return
        bare = self._rows.with_columns(reach=size.filter("percent").max().over("series") / 100)
        bare = bare.filter(~pl.col("percent"), size > 0)
        if self._is_workbook:
            # A spreadsheet holds 1% as 0.01 whether or not the cell has been formatted.
            unformatted = set(bare["series"])
            for s in (s for s in signed if s["series"] in unformatted):
                _settle(s, "decimal", "percent formats; the cells without one are of that size")
            bare = bare.filter(size > 2 * pl.col("reach"))
        self._check_rows(signed, unit_rules.BARE_VALUE, bare)

    def _by_pooled_evidence(self, series: Sequence[Profile]) -> None:
        """Give one unit to all the series that have no evidence of their own."""
        not_prices = [s for s in series if not s["may_be_price"]] or series
        together = stats.pooled([s.get("own", s) for s in not_prices])
        rule = derived.reconciled(self._rows, [s["series"] for s in series])
        rule = rule or first_met(unit_rules.BY_SIZE, together) or unit_rules.UNCLEAR_SIZE
        self._by_rule(series, rule, together)

    def _check_stretches(self, series: Sequence[Profile], sized: set[int]) -> None:
        """Look for a stretch in the other unit, in monthly series that have no finding yet."""
        doubted = {finding.series["series"] for finding in self._warnings}
        monthly = [s for s in series if s["frequency"] == "monthly" and s["series"] in self.series]
        by_size = [s for s in monthly if s["series"] in sized]
        if by_size:
            cells = sentinels.unit_change_rows(self._rows, by_size[0]["units"])
            self._check_rows(by_size, sentinels.UNITS_CHANGE, cells)
        stated = [s for s in monthly if s["in_decimals"] and s["wilds"] and not s["percent_sign"]]
        if stated := [s for s in stated if s["series"] not in sized | doubted]:
            cells = sentinels.unit_change_rows(self._rows, "decimal")
            self._check_rows(stated, sentinels.WILD_STRETCH, cells)


def _settle(series: Profile, units: str, evidence: str, rule: str | None = None) -> None:
    # A value with a % sign is in percent, whatever the others are in.
    is_signed = series["percent_sign"] and units != "level" and units not in YIELDS
    scale = 1200.0 if series["percent_sign"] and units in YIELDS else _SCALES[units]
    series.update(units=units, evidence=evidence, rule=rule, by_size=bool(rule))
    series.update(scale=100.0 if is_signed else scale)
    series.update(in_percent=units == "percent", in_decimals=units == "decimal" and not is_signed)


def _stated_kind(s: Profile, titled_level: bool) -> str | None:
    """`returns` or `level`, where a % sign, a header or a title says so."""
    if s["percent_sign"] or s["holds"] == "ret":
        return "returns"
    if s["holds"] == "level" or (titled_level and s["lowest"] >= 0):
        return "level"
    return "returns" if stated_units(s["header"] or "") else None


def _kind(s: Profile) -> str | None:
    """`returns` or `level`, as stated or as the numbers plainly show."""
    return s["said"] or ("level" if s["price_like"] else "returns" if s["return_like"] else None)


def _table_kind(series: Sequence[Profile]) -> str | None:
    """What most of the series hold, of those that show it."""
    votes = Counter(map(_kind, series))
    if votes["level"]:
        # Beside plain levels, a NAV near 10 is one too.
        unsure = (s for s in series if not _kind(s) and s["persistent"])
        votes["level"] += sum(s["typical"] > Limit.largest_rate_percent.value for s in unsure)
    if votes["level"] != votes["returns"]:
        return "level" if votes["level"] > votes["returns"] else "returns"
    # A column headed just Return or NAV says what the table is about.
    headed = {_kind(s) for s in series if s["holds"]}
    return headed.pop() if len(headed) == 1 else None


def _usual_price(series: Sequence[Profile]) -> float:
    """The size of a table's prices, less what may be counts, assets or other figures."""
    is_other = stats.erratic | stats.figure_name | stats.rate_name
    sizes = [s["typical"] for s in series if not is_other.of(s)]
    return float(median_low([x for x in sizes if x < Limit.largest_price.value] or sizes or [0]))
