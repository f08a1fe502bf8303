"""Infer each series' units and frequency, and check that its numbers are plausible."""
