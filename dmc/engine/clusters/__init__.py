"""Where a study runs: local processes, an existing Dask cluster or a job queue."""
