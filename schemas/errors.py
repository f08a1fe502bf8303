"""Errors that a user can mend. The command line prints them without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class HedgescoreError(Exception):
    """A mistake or an obstacle, with a message that names the place, the cause and the remedy.

    Attributes:
        code: The kind of error, such as `future_month`. Programs should test this, not the text.
        cause: What is wrong.
        remedy: What to do about it.
    """

    code = "error"

    def __init__(self, cause: str = "", remedy: str = "", *, code: str | None = None) -> None:
        super().__init__(*([cause, remedy] if remedy else [cause]))
        self.cause, self.remedy, self.code = cause, remedy, code or self.code

    def __str__(self) -> str:
        return _sentences(self.cause, self.remedy) if self.remedy else str(self.cause)


def _sentences(*parts: str) -> str:
    return " ".join(p if p.endswith(("?", ", ...")) else f"{p.rstrip('.')}." for p in parts)


class SettingsError(HedgescoreError, ValueError):
    """A setting or an argument cannot be used."""

    code = "bad_setting"


class DataError(HedgescoreError, ValueError):
    """The data cannot give what was asked for."""

    code = "bad_data"


class StorageError(HedgescoreError):
    """The store, a snapshot or the warehouse cannot be used."""

    code = "storage"


class InputError(DataError):
    """A file is refused whole. `line` counts from 1, as an editor or a spreadsheet shows it."""

    code = "unreadable_file"

    def __init__(
        self,
        cause: str,
        remedy: str,
        *,
        code: str | None = None,
        file: str | None = None,
        sheet: str | None = None,
        line: int | None = None,
        column: str | None = None,
        value: str | None = None,
    ) -> None:
        super().__init__(cause, remedy, code=code)
        self.args = cause, remedy
        self.file, self.sheet, self.line, self.column, self.value = file, sheet, line, column, value

    def __str__(self) -> str:
        parts = [
            self.file,
            self.sheet and f"sheet {self.sheet!r}",
            self.line and f"line {self.line}",
            self.column and f"column {self.column!r}",
            self.value is not None and f"value {self.value[:80]!r}",
        ]
        place = ", ".join(str(part) for part in parts if part)
        message = _sentences(self.cause, self.remedy)
        return f"{place}: {message}" if place else message


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the choice nearest to `word`, or else lists some."""
    known = sorted(choices)
    by_lower = {choice.lower(): choice for choice in known}
    if close := get_close_matches(word.lower(), by_lower, n=1):
        return f"Did you mean {by_lower[close[0]]!r}?"
    if not known:
        return "There are none to choose from."
    return f"Choose from: {', '.join(known[:12])}{', ...' if len(known) > 12 else '.'}"


class NothingChosenError(SettingsError):
    """An analysis of a snapshot was not told which series to take."""

    code = "nothing_chosen"
    examples: tuple[str, ...] = ()
    """Some ids that could be chosen."""


class HedgescoreWarning(UserWarning):
    """A doubt about a result that was given all the same."""


class AlreadyServedError(HedgescoreError):
    """Another process has the schedule, so this refusal is no failure of the home's."""

    code = "already_served"
