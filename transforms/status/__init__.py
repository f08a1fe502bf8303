"""Monitoring rules: find what in a home needs a person's attention."""
