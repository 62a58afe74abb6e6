"""Seeded synthetic deposits, and cases shaped like those of the papers."""
