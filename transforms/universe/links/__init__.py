"""Record linkage: find the series that are duplicates of one fund. See docs/links.md."""
