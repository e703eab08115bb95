"""What other policies and settings would have earned on the logs."""
