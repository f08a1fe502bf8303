"""Convert dated numbers in known units to monthly returns."""
