"""What `planner.jobs` runs on and saves to: local processes, a Dask cluster, and the folder of finished points."""
