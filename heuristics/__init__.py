"""The search state, its moves, and one sub-package for each family of methods."""
