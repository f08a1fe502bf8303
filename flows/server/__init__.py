"""Starting, watching and tidying the Prefect server, and serving the schedule on it."""
