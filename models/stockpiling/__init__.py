"""`destinations` with stockpiles, in which the optimiser chooses what is stocked and reclaimed."""
