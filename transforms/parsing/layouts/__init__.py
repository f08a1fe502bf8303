"""From a grid to dated numbers, or to a fund master."""
