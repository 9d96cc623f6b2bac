"""Getting a study's runs done: here, on Dask or on SLURM."""
