"""The command line: Typer commands, terminal tables and live progress."""
