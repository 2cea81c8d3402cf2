"""Generated graphs. The same scale always gives the same data."""
