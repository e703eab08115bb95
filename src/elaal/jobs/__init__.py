"""What the command and the DAGs can be asked to do."""
