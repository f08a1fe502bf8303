"""What in a home needs a person."""
