"""The default search: an LP-guided start, annealing, repair and polish."""
