"""Repairs of what earlier releases misread or misjudged."""
