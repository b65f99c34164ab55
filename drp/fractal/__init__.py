"""Fractal dimensions, measured and analytic."""
