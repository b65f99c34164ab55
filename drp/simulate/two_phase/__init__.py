"""Drainage and relative permeability.

``_invasion`` orders the pores by the pressure that fills them. ``_drainage`` turns that order into
a capillary pressure curve for one of the ``_fluid_pairs``, and ``_relative_permeability`` solves on
each phase along the curve.
"""
