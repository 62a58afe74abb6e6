"""What every model is made of: a problem as arrays, its limits, and a plan's value."""
