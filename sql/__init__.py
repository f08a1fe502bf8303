"""The inbox, the store, the snapshots and the warehouse."""
