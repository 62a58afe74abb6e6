"""Many scenarios of one case, and the differences between runs."""
