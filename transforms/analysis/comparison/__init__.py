"""Compare a short list of series side by side, on the months that they share."""
