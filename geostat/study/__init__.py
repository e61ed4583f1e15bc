"""What the chapters and the command line share. It belongs to one version and is not public API."""
