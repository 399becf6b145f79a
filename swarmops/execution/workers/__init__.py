"""Threads, processes and Dask clusters behind one pool of workers."""
