"""What a table was decided from, which is kept with its version."""
