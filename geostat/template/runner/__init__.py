"""Running a study: the order of chapters, Jupyter, the run folder, clusters and `verify`."""
