"""Errors that a user can mend. The command line prints them without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class HedgescoreError(Exception):
    """A mistake or an obstacle, with a message that names the place, the cause and the remedy."""


class SettingsError(HedgescoreError, ValueError):
    """A setting or an argument cannot be used."""


class DataError(HedgescoreError, ValueError):
    """The data cannot give what was asked for."""


class StorageError(HedgescoreError):
    """The store, a snapshot or the warehouse cannot be used."""


class InputError(DataError):
    """A file is refused whole. `line` counts from 1, as an editor or a spreadsheet shows it."""

    def __init__(
        self,
        cause: str,
        remedy: str,
        *,
        file: str | None = None,
        sheet: str | None = None,
        line: int | None = None,
        column: str | None = None,
        value: str | None = None,
    ) -> None:
        super().__init__(cause, remedy)
        self.cause, self.remedy = cause, remedy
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
        message = f"{self.cause.rstrip('.')}. {self.remedy.rstrip('.')}."
        return f"{place}: {message}" if place else message


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to `word`, or else lists some."""
    known = sorted(choices)
    by_lower = {choice.lower(): choice for choice in known}
    if close := get_close_matches(word.lower(), by_lower, n=1):
        return f"Did you mean {by_lower[close[0]]!r}?"
    if not known:
        return "There are none to choose from."
    return f"Choose from: {', '.join(known[:12])}{', ...' if len(known) > 12 else '.'}"


class NothingChosenError(SettingsError):
    """An analysis of a snapshot was not told which series to take."""


class HedgescoreWarning(UserWarning):
    """A doubt about a result that was given all the same."""


class AlreadyServedError(HedgescoreError):
    """Another process has the schedule, so this refusal is no failure of the home's."""
