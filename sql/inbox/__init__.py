"""Input files on disk: the inbox, the archive and the quarantine."""
