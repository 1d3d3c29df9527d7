"""From designs to saved chunks, on threads, Slurm or Dask."""
