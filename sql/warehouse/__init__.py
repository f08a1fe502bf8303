"""The warehouse: the analysts' DuckDB database, built from the snapshots and the store."""
