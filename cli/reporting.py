"""The commands that present a run."""

COMMANDS = ()
