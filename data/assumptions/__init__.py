"""Changing what a case assumes, and recording what a run assumed."""
