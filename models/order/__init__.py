"""Algorithms on the precedence graph."""
