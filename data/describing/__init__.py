"""A site's own terms in words and figures, so that a planner can see that they were understood."""
