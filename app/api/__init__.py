"""The functions of the Python API. None of them starts Prefect or writes to a home."""
