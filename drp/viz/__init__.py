"""Figures. Results do not draw themselves."""
