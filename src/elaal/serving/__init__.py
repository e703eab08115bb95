"""What a search backend needs. Imports nothing else of elaal."""
