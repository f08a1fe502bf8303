"""What the numbers are, and how often they come."""
