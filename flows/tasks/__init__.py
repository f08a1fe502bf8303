"""The pipeline's Prefect tasks, from finding files to publishing the warehouse."""
