"""Many runs, each in its own process: to compare methods, or to keep the best of some seeds."""
