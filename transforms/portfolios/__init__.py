"""The user's own portfolios: their returns, what they wait for, and each holding's part."""
