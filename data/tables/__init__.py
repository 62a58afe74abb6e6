"""Files of any usual kind, read as tables."""
