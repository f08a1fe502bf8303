"""Pure functions from frames to frames: no disk, no clock, no Prefect."""
