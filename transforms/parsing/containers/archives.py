"""List zip and gzip archives, and check their unpacked size before any of it is kept."""

import gzip
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Literal, cast

from hedgescore.schemas import limits
from hedgescore.schemas.errors import InputError

ZIP = (b"PK\x03\x04", b"PK\x05\x06")
GZIP = b"\x1f\x8b"
_LITTER = re.compile(r"(^|/)(\.(?!/)|__MACOSX|~\$)")
_MAX_NESTING = 2
_STEP_BYTES, _SMALL_BYTES = 2**20, 2**23


@contextmanager
def refusing_damage(file: str, what: str, sheet: str | None = None) -> Iterator[None]:
    """Turn a library's failure into the refusal of a damaged file."""
    try:
        yield
    except BaseException as error:
        # On damaged bytes the libraries raise anything, a Rust panic included.
        is_failure = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if not is_failure or isinstance(error, InputError):
            raise
        reason = str(error).partition("\n")[0][:120]
        cause = f"this {what} is damaged, cut short or locked with a password ({reason})"
        remedy = "Fetch it again, without a password; or, if a spreadsheet opens it, save a copy"
        raise InputError(cause, remedy, code="damaged_file", file=file, sheet=sheet) from error


def kind_of_zip(archive: zipfile.ZipFile) -> Literal["xlsx", "ods", "document", "zip"]:
    names = set(archive.namelist())
    if names & {"xl/workbook.xml", "xl/workbook.bin"}:
        return "xlsx"
    if {"content.xml", "mimetype"} <= names:
        return "ods"
    return "document" if "[Content_Types].xml" in names else "zip"


def files_in(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """Its members, less folders and what operating systems leave behind."""
    return [m for m in archive.infolist() if m.file_size and not _LITTER.search(m.filename)]


def check_limits(data: bytes, file: str) -> None:
    """Unpack everything at any depth, a step at a time and keeping nothing, to count it."""
    if data.startswith((*ZIP, GZIP)):
        _SizeCounter(file).walk(io.BytesIO(data), file, 0)


@dataclass
class _SizeCounter:
    file: str
    size: int = 0
    files: int = 0

    def walk(self, stream: IO[bytes], place: str, depth: int) -> None:
        if depth > _MAX_NESTING:
            remedy = "Unpack it, and give the files inside"
            raise InputError("archives are nested too deeply", remedy, code="too_large", file=place)
        head = stream.read(4)
        stream.seek(0)
        if head.startswith(GZIP):
            with refusing_damage(place, "gzip file"), gzip.open(stream) as inner:
                # The size that a gzip declares wraps round at 4 GiB.
                while part := inner.read(_STEP_BYTES):
                    self._add(len(part))
                inner.seek(0)
                self.walk(cast(IO[bytes], inner), place, depth + 1)
        elif head.startswith(ZIP):
            with refusing_damage(place, "zip or workbook"), zipfile.ZipFile(stream) as archive:
                self._zip(archive, place, depth)

    def _zip(self, archive: zipfile.ZipFile, place: str, depth: int) -> None:
        kind = kind_of_zip(archive)
        # The parts of a workbook make one file, which its archive has counted.
        files = self.files + len(archive.infolist())
        limits.check_limit(files, limits.MAX_ZIP_MEMBERS, "files", self.file)
        self._add(sum(member.file_size for member in archive.infolist()))
        if kind == "document":
            return
        members = files_in(archive)
        if kind == "zip":
            self.files = files
        else:
            members = [m for m in members if m.filename.endswith((".xml", ".rels", ".bin"))]
        # In the order that they lie in: to go back in a packed stream is to unpack it again.
        for member in sorted(members, key=lambda member: member.header_offset):
            inside = f"{place}/{member.filename}" if kind == "zip" else place
            with refusing_damage(inside, "zip or workbook"), archive.open(member) as inner:
                held = inner.read(member.file_size) if member.file_size <= _SMALL_BYTES else None
                # A member that is larger than it declares fails its checksum.
                while inner.read(_STEP_BYTES):
                    pass
                if kind == "zip":
                    stream = inner if held is None else io.BytesIO(held)
                    stream.seek(0)
                    self.walk(stream, inside, depth + 1)

    def _add(self, size: int) -> None:
        self.size += size
        limits.check_limit(self.size, limits.MAX_UNPACKED_BYTES, "bytes or more inside", self.file)
