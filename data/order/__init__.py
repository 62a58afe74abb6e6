"""Which blocks must be mined before which."""
