"""Whole jobs that join the other packages and write a folder."""
