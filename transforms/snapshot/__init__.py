"""What a snapshot holds, what identifies it, and how its work is divided."""
