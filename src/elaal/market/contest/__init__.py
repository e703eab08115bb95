"""Plays policies against a simulated market in a closed loop."""
