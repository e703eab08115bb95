"""What the steps of a run leave for each other, and what is kept of it afterwards."""
