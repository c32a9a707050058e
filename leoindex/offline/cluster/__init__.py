"""Running a build on Dask."""
