"""One run, from the choice of a method to its outcome."""
