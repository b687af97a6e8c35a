"""The commands `design` and `network`."""
