"""Matches columns, gives their values types, and sets bad rows aside."""
