"""Declarations that everything else shares: tables, settings and errors."""
