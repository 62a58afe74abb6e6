"""The state of a search, and the operations that every method is written with."""
