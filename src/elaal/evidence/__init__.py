"""Estimators: sums from the marts in, estimates out."""
