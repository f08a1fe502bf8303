"""What becomes of a file: stored, held or refused; restatements and data issues."""
