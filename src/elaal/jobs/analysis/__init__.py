"""Jobs that study the logs and change nothing that is served."""
