"""Compare funds with their peers: ranks, league tables, cautions, skill and changes."""
