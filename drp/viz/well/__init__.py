"""Logs against depth. ``_tracks`` draws them, and the other modules choose each job's tracks."""
