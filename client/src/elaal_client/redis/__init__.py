"""The table in Redis or Valkey. Nothing else in the client needs the package `redis`."""
