"""Nested pits over revenue factors, and what each would earn."""
