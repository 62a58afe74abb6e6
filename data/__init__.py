"""Input and output: the case schema, readers, slopes, economics and synthetic deposits."""
