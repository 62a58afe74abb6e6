"""Shells and phases as tables, and any pit as a drawing for design tools."""
