"""Stiffness, strength and brittleness along a well.

``_geomechanics`` takes dynamic moduli from the logs, and passes them through the correlations that
``_strength_routes`` picks for each depth, and through ``_brittleness``.
"""
