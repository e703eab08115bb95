"""Notifies people of incidents while nobody is watching, and of their end."""
