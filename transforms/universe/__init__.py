"""Who is scored, over which months, and against what."""
