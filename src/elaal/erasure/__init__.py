"""Deletes users' rows from everything under `state/`, and keeps them from coming back."""
