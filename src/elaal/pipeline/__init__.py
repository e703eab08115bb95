"""The steps of each job, shared by the command and the DAGs."""
