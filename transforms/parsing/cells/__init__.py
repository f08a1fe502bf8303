"""The grid of text cells, and the parsers of dates, numbers and headers."""
