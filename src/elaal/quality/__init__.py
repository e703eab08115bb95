"""What decides whether a file or a table is fit for use."""
