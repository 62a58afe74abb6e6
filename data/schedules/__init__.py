"""Schedules and destinations as tables, out and back in."""
