"""Portfolios of chosen funds or indices: their weights, their scores and their record."""
