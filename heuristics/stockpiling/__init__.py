"""The search side of `destinations` with stockpiles."""
