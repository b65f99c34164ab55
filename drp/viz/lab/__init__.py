"""Figures of trends and of calibrations on laboratory data."""
