"""How many ads to show for each search query. Only `elaal.serving` is a public module."""
