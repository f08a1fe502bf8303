"""The reading options: what a user can tell us about a file."""

import re
from datetime import datetime
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator

from hedgescore.schemas.errors import suggest

Role = Literal["fund", "index", "benchmark", "riskfree", "factor", "master", "portfolio", "fx"]
Units = Literal["decimal", "percent", "bps", "level", "yield", "decimal-yield"]
DateOrder = Literal["dmy", "mdy"]
DatedBy = Literal["start", "end"]
DecimalMark = Literal["point", "comma"]

ROLES: tuple[Role, ...] = get_args(Role)
SCORED_ROLES = ("fund", "index")
COLUMN_KINDS = ("date", "ret", "level", "id", "name", "manager", "strategy", "aum", "_")
# As flags, these are given once for each item, and an item of a map is KEY=VALUE.
LIST_OPTIONS = ("rows", "skip_rows", "use", "skip_columns", "skip_series", "blanks", "id_columns")
MAP_OPTIONS = ("rename", "replace", "units_of")
_SPAN = re.compile(r"\s*([1-9]\d{0,8})\s*(?:(-)\s*([1-9]\d{0,8})?\s*)?")


def _option(description: str) -> Any:
    return Field(default=None, description=description)


def written_month(text: str) -> str:
    if not re.fullmatch(r"[12][0-9]{3}-(0[1-9]|1[0-2])", text):
        raise ValueError(f"{text!r} is not a month. Write YYYY-MM, such as 2008-09")
    return text


def currency_code(text: str) -> str:
    from babel.numbers import is_currency  # only this needs it

    if not is_currency(code := text.strip().upper()):
        raise ValueError(f"{text!r} is not a currency. Write its ISO code, such as EUR")
    return code


CurrencyCode = Annotated[str, AfterValidator(currency_code)]


def line_spans(item: str) -> tuple[str, list[tuple[int, int | None]]]:
    """Parse `Returns:1,5-9,20-` into the sheet, if any, and each span's first and last line."""
    sheet, _, listed = item.rpartition(":")
    spans = []
    for span in listed.split(","):
        if not (found := _SPAN.fullmatch(span)) or (found[3] and int(found[3]) < int(found[1])):
            raise ValueError(f"{item!r} names no lines. Write 7, 5-120, 1,4- or SHEET:7")
        last = found[3] if found[2] else found[1]
        spans.append((int(found[1]), int(last) if last else None))
    return sheet, spans


class ReadOptions(BaseModel):
    """The options for reading one file. None leaves a matter to the file's own evidence.

    Each field is a key of `[[inputs]]` and a flag of the commands.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    role: Role | None = _option("What the file holds. Default: as its inbox folder says.")
    units: Units | None = _option("Whether the numbers are returns, levels or yields.")
    units_of: dict[str, Units] | None = _option("One series' own units: ID=UNITS.")
    name: str | None = _option("The name of a file's only series.")
    id_columns: list[str] | None = _option("A column that is part of each id, by header or number.")
    source: str | None = _option("A prefix for ids: SOURCE:id.")
    feed: str | None = _option("The feed's name. Default: recognised by file name and ids.")
    reported_currency: str | None = _option("The currency of returns or amounts that state none.")
    pair: str | None = _option("How an exchange rate is quoted: EURUSD is dollars for 1 euro.")

    encoding: str | None = _option("A text file's encoding, such as cp1251.")
    sheet: str | None = _option("The workbook's sheet to read, or a zip's files.")
    rows: list[str] | None = _option("The lines to read, with the header: 5-120, or SHEET:1,4-.")
    skip_rows: list[str] | None = _option("Lines not to read: 7, 2-4, or SHEET:7.")
    columns: str | None = _option(f"The columns by position, from {', '.join(COLUMN_KINDS)}.")
    use: list[str] | None = _option("A column of numbers to read, by header. Others are left out.")
    skip_columns: list[str] | None = _option("A column not to read, by header or number.")
    rename: dict[str, str] | None = _option("Read a header as another: OLD=NEW.")

    blanks: list[str] | None = _option("A word or a number that means no value.")
    replace: dict[str, str] | None = _option("Read a cell as another: OLD=NEW, or COLUMN:OLD=NEW.")
    decimal_mark: DecimalMark | None = _option("The decimal mark.")
    date_order: DateOrder | None = _option("Day first or month first.")
    date_format: str | None = _option("How dates are written, such as %d%m%Y.")
    date: str | None = _option("The date of a portfolio's weights, if no column has it.")
    dated_by: DatedBy | None = _option("Which end of a week or a fiscal year its label gives.")

    first_month: str | None = _option("Leave out what is dated before this month: YYYY-MM.")
    last_month: str | None = _option("Leave out what is dated after this month: YYYY-MM.")
    skip_series: list[str] | None = _option("A series not to read, by its id in the file.")
    skip_bad_series: bool | None = _option("Leave out and list each series that cannot be read.")

    @field_validator("columns")
    @classmethod
    def _known_kinds(cls, columns: str | None) -> str | None:
        if columns is None:
            return None
        kinds = [kind.strip().lower() for kind in columns.split(",")]
        for kind in kinds:
            if kind not in COLUMN_KINDS:
                raise ValueError(f"{kind!r} is not a kind of column. {suggest(kind, COLUMN_KINDS)}")
        return ",".join(kinds)

    @field_validator(*LIST_OPTIONS, mode="before")
    @classmethod
    def _one_or_many(cls, given: object) -> object:
        return [given] if isinstance(given, str | int | float) else given

    @field_validator(*MAP_OPTIONS, mode="before")
    @classmethod
    def _pairs(cls, given: object) -> object:
        if not isinstance(given, str | list | tuple):
            return given
        items = [given] if isinstance(given, str) else [str(item) for item in given]
        for item in items:
            if "=" not in item:
                raise ValueError(f"{item!r} is not a pair. Write OLD=NEW")
        return dict(item.rsplit("=", 1) for item in items)

    @field_validator("rows", "skip_rows")
    @classmethod
    def _lines(cls, items: list[str] | None) -> list[str] | None:
        for item in items or ():
            line_spans(item)
        return items

    @field_validator("first_month", "last_month")
    @classmethod
    def _month(cls, text: str | None) -> str | None:
        return None if text is None else written_month(text)

    @field_validator("reported_currency")
    @classmethod
    def _currency(cls, text: str | None) -> str | None:
        return None if text is None else currency_code(text)

    @field_validator("pair")
    @classmethod
    def _pair(cls, text: str | None) -> str | None:
        if text is None:
            return None
        found = re.fullmatch(r"([A-Z]{3}|\*)/?([A-Z]{3}|\*)", text.strip().upper())
        if not found or found[1] == found[2]:
            raise ValueError(f"{text!r} is not a pair. Write EURUSD for dollars per euro")
        return "".join(code if code == "*" else currency_code(code) for code in found.groups())

    @field_validator("date", mode="before")
    @classmethod
    def _day(cls, given: object) -> str | None:
        try:
            return None if given is None else datetime.fromisoformat(str(given)).date().isoformat()
        except ValueError:
            raise ValueError(f"{given!r} is not a day. Write YYYY-MM-DD") from None

    @field_validator("date_format")
    @classmethod
    def _gives_a_month(cls, form: str | None) -> str | None:
        if form is None:
            return None
        try:
            read = datetime.strptime(datetime(2013, 11, 27).strftime(form), form)
        except (ValueError, re.error):
            read = None
        if read is None or (read.year, read.month) != (2013, 11):
            raise ValueError(
                f"{form!r} gives no year and month. Write %Y or %y for the year, %m or %b for "
                "the month and %d for the day, such as %d%m%Y"
            )
        return form

    def given(self) -> dict[str, object]:
        return self.model_dump(exclude_none=True, include=set(ReadOptions.model_fields))

    def overridden_by(self, other: "ReadOptions") -> "ReadOptions":
        return ReadOptions.model_validate(self.given() | other.given())
