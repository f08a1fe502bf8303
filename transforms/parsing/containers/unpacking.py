"""From bytes to grids. The kind of file is told by its content, never by its name."""

import gzip
import io
import re
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import PurePosixPath

import polars as pl

from hedgescore.schemas.errors import InputError
from hedgescore.transforms.parsing.cells.grid import Grid, check_shape
from hedgescore.transforms.parsing.containers import archives, encodings
from hedgescore.transforms.parsing.containers.text import read_text
from hedgescore.transforms.parsing.containers.workbooks import read_workbook
from hedgescore.transforms.parsing.notes import Notes

_OLE = b"\xd0\xcf\x11\xe0"
_DOCUMENTS = (b"%PDF", b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"{\\rtf", b"<!DOCTYPE", b"<html")
_OTHER_ARCHIVES = re.compile(
    rb"7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY&SY|\x28\xb5\x2f\xfd|.{257}ustar[ \x00]", re.DOTALL
)
_NAME_IS_UTF8 = 0x800


@dataclass(frozen=True)
class Unpacker:
    """`sheet` names a sheet of a workbook, or the files to read in a zip."""

    sheet: str | None
    notes: Notes
    encoding: str | None = None
    skip_rows: Sequence[str] | None = None

    def grids(self, data: bytes, file: str) -> list[Grid]:
        codec = encodings.check_name(self.encoding, file) if self.encoding else None
        archives.check_limits(data, file)
        return replace(self, encoding=codec)._grids(data, file)

    def _grids(self, data: bytes, file: str) -> list[Grid]:
        if data.startswith(archives.ZIP):
            return self._zip(data, file)
        if data.startswith(archives.GZIP):
            with gzip.open(io.BytesIO(data)) as stream:
                return self._grids(stream.read(), file)
        if data.startswith(_OLE):
            return read_workbook(data, "xls", file, self.sheet, self.notes, self.encoding)
        if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or 0 in data[:200]):
            self.notes.decide("container", "Parquet", "its first bytes")
            return [_parquet(data, file)]
        if _OTHER_ARCHIVES.match(data):
            cause = "this is a tar, 7z, rar, xz, bzip2 or zstd archive; only zip and gzip are read"
            raise InputError(cause, "Unpack it, and give the files inside", file=file)
        return [read_text(data, file, self.notes, self.encoding, self.skip_rows or ())]

    def _zip(self, data: bytes, file: str) -> list[Grid]:
        archive = zipfile.ZipFile(io.BytesIO(data))
        kind = archives.kind_of_zip(archive)
        if kind == "document":
            self.notes.warn(f"{file} is a document, not a workbook, and was not read.")
            return []
        if kind != "zip":
            return read_workbook(data, kind, file, self.sheet, self.notes)
        self.notes.decide("container", "zip", "its first bytes")
        members = [(self._name(member, file), member) for member in archives.files_in(archive)]
        chosen = [(name, member) for name, member in members if self._is_named(name)]
        unpacker = replace(self, sheet=None) if chosen else self
        grids = []
        for name, member in sorted(chosen or members, key=lambda each: each[0]):
            inner, content = f"{file}/{name}", archive.read(member)
            if content.startswith(_DOCUMENTS):
                self.notes.warn(f"{inner} is a document or a picture, and was not read.")
                continue
            try:
                grids += unpacker._grids(content, inner)
            except InputError as error:
                if len(members) > 1 and not self.sheet and "--sheet" not in error.remedy:
                    error.remedy += ". Or name the files to read with --sheet, such as '*.csv'"
                raise
        return grids

    def _name(self, member: zipfile.ZipInfo, file: str) -> str:
        name = member.filename
        # A name that differs from the original was taken from a field in Unicode.
        if member.flag_bits & _NAME_IS_UTF8 or name.isascii() or name != member.orig_filename:
            return name
        return encodings.member_name(name.encode("cp437"), self.encoding, file, self.notes)

    def _is_named(self, member: str) -> bool:
        wanted = (self.sheet or "").lower()
        names = (member.lower(), PurePosixPath(member).name.lower())
        return any(name == wanted or fnmatchcase(name, wanted) for name in names)


def _parquet(data: bytes, file: str) -> Grid:
    """The header is line 0, so that a line's number is the row's."""
    faults = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError)
    with archives.damage(file, "Parquet file", faults):
        scan = pl.scan_parquet(io.BytesIO(data))
        schema = scan.collect_schema()
        check_shape(scan.select(pl.len()).collect().item(), len(schema), file)
        flat = {at: name for at, name in enumerate(schema) if not schema[name].is_nested()}
        body = scan.select(pl.nth(at).cast(pl.String).alias(str(at)) for at in flat).collect()
    header = pl.DataFrame({str(at): [name] for at, name in flat.items()})
    return Grid.of_frame(pl.concat([header, body]), file, first_line=0)
