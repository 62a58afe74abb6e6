"""From a planner's block table to a block model."""
