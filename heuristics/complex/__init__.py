"""The mining complex during a search, and the annealing methods SA and ANS of its thesis."""
