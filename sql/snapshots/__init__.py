"""Snapshots: the published versions of each month's scores, as folders of Parquet files."""
