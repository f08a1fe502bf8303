"""A grid of text, and what one cell may mean: a date, a number or a word."""
