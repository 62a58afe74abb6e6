"""Bounds below the LP's: early starts, cuts, fixing by reduced cost, and branching."""
