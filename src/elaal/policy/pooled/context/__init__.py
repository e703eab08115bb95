"""Context: the level of the model between the market and the query."""
