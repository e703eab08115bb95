"""Where tables are published: the export files, and Redis."""
