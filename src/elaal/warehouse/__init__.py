"""Runs the dbt models and reads their results."""
