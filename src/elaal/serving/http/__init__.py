"""The decision service behind `elaal serve`. Its routes are public; these modules are not."""
