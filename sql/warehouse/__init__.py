"""The analysts' database, built from the snapshots and the store."""
