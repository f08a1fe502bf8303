"""The store: the pipeline's append-only DuckDB database of everything that was delivered."""
