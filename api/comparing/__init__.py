"""Comparing methods: many runs, each in its own process, and the tables that sum them up."""
