"""The Python API: no home and no Prefect."""
