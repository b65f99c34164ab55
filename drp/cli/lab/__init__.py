"""The commands that take a laboratory table."""
