"""Tells people of what goes wrong while nobody is watching, and of its end."""
