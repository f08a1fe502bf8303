"""Build the universe: the series to score, with their status, windows, benchmarks and links."""
