"""The study file, the runner of its chapters, the report and the command."""
