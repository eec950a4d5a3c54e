"""Running a test on any input: its setting, pieces, threads and dask."""
