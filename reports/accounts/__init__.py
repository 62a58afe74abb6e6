"""A plan in the terms of a board paper: its annual plan, its material and its returns."""
