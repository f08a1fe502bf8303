"""The published versions: folders of Parquet files."""
