"""The workflow as a user calls it: on DataFrames and xarray objects, with no study file."""
