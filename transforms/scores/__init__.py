"""Build the per-fund tables: scores, drawdowns and Omega curves. None depends on a fund's peers."""
