"""The state store: two SQLite databases under `state/`, and the format that they are in."""
