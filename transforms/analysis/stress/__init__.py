"""Stress tests: what each series would return in a scenario, going by its factor exposures."""
