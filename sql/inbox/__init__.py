"""Input files on disk, and the archive that keeps them."""
