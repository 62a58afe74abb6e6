"""Destinations during a search."""
