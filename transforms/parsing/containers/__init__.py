"""From bytes to grids: archives, text, workbooks and Parquet."""
