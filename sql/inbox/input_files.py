"""Input files on disk: their bytes, and the reading options that apply to each."""

import os
from fnmatch import fnmatchcase
from pathlib import Path, PurePath

from hedgescore.schemas import limits
from hedgescore.schemas.errors import InputError
from hedgescore.schemas.options import ReadOptions
from hedgescore.schemas.settings import Settings
from hedgescore.sql.home import INBOX_ROLES, Home


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError("this is a folder", "Name a file in it", file=str(path))
        limits.check_limit(path.stat().st_size, limits.MAX_FILE_BYTES, "bytes", str(path))
        if path.is_file():
            return path.read_bytes()
        # A pipe has no size to check beforehand.
        with path.open("rb") as stream:
            data = bytearray()
            while part := stream.read(2**24):
                data += part
                limits.check_limit(len(data), limits.MAX_FILE_BYTES, "bytes", str(path))
        return bytes(data)
    except FileNotFoundError:
        raise InputError("there is no such file", "Check the path", file=str(path)) from None
    except OSError as error:
        cause = f"it cannot be read ({error.strerror})"
        raise InputError(cause, "Check the path and its permissions", file=str(path)) from None


def options_for(path: Path, home: Home, settings: Settings, given: ReadOptions) -> ReadOptions:
    """The inbox folder's role, then each matching rule in turn, then `given`: the later wins."""
    inside = _inside(path, home.inbox)
    options = ReadOptions()
    if inside and len(inside.parts) > 1:
        options = ReadOptions(role=INBOX_ROLES.get(inside.parts[0]))
    for rule in settings.inputs:
        if _matches(rule.match, path, inside):
            options = options.overridden_by(rule)
    return options.overridden_by(given) if given.model_fields_set else options


def matches_place(home: Home, glob: str, place: str) -> bool:
    """Whether a rule's `match` covers a place of the ledger."""
    path = PurePath(place)
    inside = None if path.is_absolute() else PurePath(*path.parts[1:])
    return _matches(glob, home.root / place, inside)


def place_of(home: Home, path: Path) -> str:
    """What the ledger calls a path: from the home if it is in the inbox, so a home can be moved."""
    inside = _inside(path, home.inbox)
    whole = PurePath(home.inbox.name, inside) if inside else path.parent.resolve() / path.name
    return printable(whole.as_posix())


def printable(text: str) -> str:
    """Text with the undecodable bytes of a file name spelt out."""
    return text.encode("utf-8", "backslashreplace").decode()


def _matches(glob: str, path: Path, inside: PurePath | None) -> bool:
    # `**/` may also stand for no folder at all.
    globs = (glob, glob.replace("**/", ""))
    if inside:
        # Here `*` runs on through folders, so `funds/*` covers all that is under funds.
        return any(fnmatchcase(name, g) for name in (inside.as_posix(), inside.name) for g in globs)
    return bool(glob.strip("./")) and any(path.absolute().match(g) for g in globs if g)


def _inside(path: Path, inbox: Path) -> PurePath | None:
    """The path from the inbox. A link counts where it stands before where it leads."""
    plain = os.path.normpath(path.absolute())
    if plain.startswith(prefix := f"{inbox}{os.sep}"):  # nearly always, and asks the disk nothing
        return PurePath(plain.removeprefix(prefix))
    written = Path(plain)
    for place in (written, written.parent.resolve() / written.name, path.resolve()):
        for root in (inbox, inbox.resolve()):
            if place.is_relative_to(root):
                return place.relative_to(root)
    return None
