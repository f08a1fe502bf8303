"""The pipeline's own database: all that was ever delivered."""
