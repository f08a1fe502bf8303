"""Which series are records of one fund. docs/links.md gives the rules."""
