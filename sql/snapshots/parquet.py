"""Read and write Parquet files that carry each column's unit and description as metadata."""

import json
from collections.abc import Iterable, Mapping
from io import BytesIO
from pathlib import Path

import polars as pl

from hedgescore.schemas.table import Table
from hedgescore.sql.files import replacing


def scan(path: Path) -> pl.LazyFrame:
    # A folder named as_of=... is no column, and a bracket in a home's name is no pattern.
    return pl.scan_parquet(path, glob=False, hive_partitioning=False)


def write_part(frame: pl.DataFrame, path: Path) -> None:
    """Write a working file, which is quick to read and safe for a retried task to write again."""
    # Through memory, since polars reports a full disk as a malformed file.
    content = BytesIO()
    frame.write_parquet(content, compression="uncompressed", statistics=False)
    with replacing(path, durable=False) as draft:
        draft.write_bytes(content.getbuffer())


def write_table(
    path: Path,
    table: Table,
    frames: Iterable[pl.DataFrame],
    about: Mapping[str, str],
    work_dir: Path | None = None,
) -> None:
    """Write the frames one after another as a table."""
    import pyarrow as pa  # slow to import, and readers need only polars
    import pyarrow.parquet as pq

    units = {column.name: column.unit for column in table.columns if column.unit}
    fields = [
        field.with_metadata({"description": column.description, "unit": column.unit})
        for field, column in zip(table.empty().to_arrow().schema, table.columns, strict=True)
    ]
    described = {"description": table.description, "units": json.dumps(units), **about}
    schema = pa.schema(fields, {f"hedgescore.{key}": value for key, value in described.items()})
    # Measured floats neither repeat nor compress, and trying doubles the time.
    repetitive = [column.name for column in table.columns if column.dtype != pl.Float64]
    codecs = {name: "zstd" if name in repetitive else "snappy" for name in table.dtypes}
    with (
        replacing(path, work_dir, durable=False) as draft,
        draft.open("wb") as file,
        pq.ParquetWriter(
            file, schema, compression=codecs, use_dictionary=repetitive, write_statistics=repetitive
        ) as writer,
    ):
        for frame in frames:
            columns = table.conform(frame).to_arrow().columns
            writer.write_table(pa.table(columns, schema=schema), row_group_size=250_000)


def descriptions(path: Path) -> tuple[str, dict[str, str]]:
    """Read the descriptions of a file's table and of its columns."""
    import pyarrow.parquet as pq

    with path.open("rb") as file:
        schema = pq.read_schema(file)
    columns = {}
    for field in schema:
        meaning, unit = (field.metadata[key].decode() for key in (b"description", b"unit"))
        columns[field.name] = f"{meaning} [{unit}]" if unit else meaning
    return schema.metadata[b"hedgescore.description"].decode(), columns
