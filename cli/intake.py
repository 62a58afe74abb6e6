"""The commands that take in a planner's files."""

COMMANDS = ()
