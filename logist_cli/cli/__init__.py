"""The commands, their one table of options, the terminal, and the exit status."""
