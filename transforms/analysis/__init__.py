"""Analyses beyond the scores of one series."""
