"""From bytes to grids. The kind of file is told by its content, never by its name."""

import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import PurePosixPath

import polars as pl

from hedgescore.schemas import limits
from hedgescore.schemas.errors import InputError
from hedgescore.transforms.parsing.cells.grid import Grid, check_shape
from hedgescore.transforms.parsing.containers.text import read_text
from hedgescore.transforms.parsing.containers.workbooks import read_workbook
from hedgescore.transforms.parsing.notes import Notes

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_GZIP = b"\x1f\x8b"
_OLE = b"\xd0\xcf\x11\xe0"
_DOCUMENTS = (b"%PDF", b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"{\\rtf", b"<!DOCTYPE", b"<html")
_MAX_NESTING = 2
_ZIP_FAULTS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
    OverflowError,
)


@dataclass
class Unpacker:
    """Opens one file, and counts what it unpacks at any depth against the limit."""

    sheet: str | None
    notes: Notes
    unpacked: int = 0

    def grids(self, data: bytes, file: str, depth: int = 0) -> list[Grid]:
        if depth > _MAX_NESTING:
            raise InputError("archives are nested too deeply", "Unpack it first", file=file)
        if data.startswith(_ZIP):
            return self._zip(data, file, depth)
        if data.startswith(_GZIP):
            return self.grids(self._gunzip(data, file), file, depth + 1)
        if data.startswith(_OLE):
            return read_workbook(data, "xls", file, self.sheet, self.notes)
        if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or 0 in data[:200]):
            self.notes.decide("container", "Parquet", "its first bytes")
            return [_parquet(data, file)]
        return [read_text(data, file, self.notes)]

    def _count(self, size: int, file: str) -> None:
        self.unpacked += size
        limits.check_limit(self.unpacked, limits.MAX_UNPACKED_BYTES, "bytes unpacked", file)

    def _gunzip(self, data: bytes, file: str) -> bytes:
        import gzip

        parts = []
        with _damage(file, "gzip file", *_ZIP_FAULTS), gzip.open(io.BytesIO(data)) as stream:
            while part := stream.read(2**24):
                self._count(len(part), file)
                parts.append(part)
        return b"".join(parts)

    def _zip(self, data: bytes, file: str, depth: int) -> list[Grid]:
        with _damage(file, "zip or workbook", *_ZIP_FAULTS):
            archive = zipfile.ZipFile(io.BytesIO(data))
        members = sorted(archive.infolist(), key=lambda member: member.filename)
        limits.check_limit(len(members), limits.MAX_ZIP_MEMBERS, "files", file)
        # zipfile never yields more than a member declares, so the declared sizes can be trusted.
        self._count(sum(member.file_size for member in members), file)
        names = {member.filename for member in members}
        if names & {"xl/workbook.xml", "xl/workbook.bin"}:
            return read_workbook(data, "xlsx", file, self.sheet, self.notes)
        if {"content.xml", "mimetype"} <= names:
            return read_workbook(data, "ods", file, self.sheet, self.notes)
        if "[Content_Types].xml" in names:
            self.notes.warn(f"{file} is a document, not a workbook, and was not read.")
            return []
        self.notes.decide("container", "zip", "its first bytes")
        grids = []
        for member in members:
            parts = PurePosixPath(member.filename).parts
            if not member.file_size or any(p.startswith((".", "__MACOSX", "~$")) for p in parts):
                continue
            inner = f"{file}/{member.filename}"
            with _damage(inner, "zip", *_ZIP_FAULTS):
                content = archive.read(member)
            if content.startswith(_DOCUMENTS):
                self.notes.warn(f"{inner} is a document or a picture, and was not read.")
            else:
                grids += self.grids(content, inner, depth + 1)
        return grids


@contextmanager
def _damage(file: str, what: str, *faults: type[BaseException]) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except faults as error:
        raise InputError(
            f"this {what} is damaged, cut short or locked with a password ({error})",
            "Fetch it again, or save it again without a password",
            file=file,
        ) from error


def _parquet(data: bytes, file: str) -> Grid:
    """The header is line 0, so that a line's number is the row's."""
    faults = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError)
    with _damage(file, "Parquet file", *faults):
        scan = pl.scan_parquet(io.BytesIO(data))
        schema = scan.collect_schema()
        check_shape(scan.select(pl.len()).collect().item(), len(schema), file)
        flat = {at: name for at, name in enumerate(schema) if not schema[name].is_nested()}
        body = scan.select(pl.nth(at).cast(pl.String).alias(str(at)) for at in flat).collect()
    header = pl.DataFrame({str(at): [name] for at, name in flat.items()})
    return Grid.of_frame(pl.concat([header, body]), file, first_line=0)
