"""Bounds that keep one request from holding up the others."""

# Normalising a run of combining marks takes time that grows with the square of its length.
MAX_TEXT_LENGTH = 10_000
MAX_BODY_BYTES = 256 * 1024
