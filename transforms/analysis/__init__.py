"""Analyses on top of the scores: factors, crises, allocation, comparison and simulation."""
