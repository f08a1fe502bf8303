"""Estimate the database's biases: survivorship, backfill, delisting and attrition."""
