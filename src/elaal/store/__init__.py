"""Where tables are published: the export files, Redis and a bucket."""
