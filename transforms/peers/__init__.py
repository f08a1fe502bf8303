"""Whatever compares funds: ranks, league tables, and changes between snapshots."""
