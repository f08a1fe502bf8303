"""Turn a file's bytes into grids: archives, text, workbooks and Parquet."""
