"""The store, the snapshots and the warehouse."""
