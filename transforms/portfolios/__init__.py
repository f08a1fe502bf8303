"""The user's own portfolios: their returns, cautions, changes and each holding's contribution."""
