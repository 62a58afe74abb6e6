"""Setting plans beside one another: the scenarios of a sweep, its options, and any runs."""
