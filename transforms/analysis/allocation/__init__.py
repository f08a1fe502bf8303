"""Portfolio optimisation: weights for chosen funds or indices, their scores and backtests."""
