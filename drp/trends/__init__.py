"""Permeability laws, their fitting and their comparison."""
