"""Starting, joining and checking Dask clusters. Nothing here knows about depths or jobs."""
