"""Ready-to-run scenario files. The first line of each is its summary in `planner new`."""
