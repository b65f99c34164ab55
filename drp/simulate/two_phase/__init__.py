"""Drainage and relative permeability.

``_drainage`` orders the pores by the pressure that fills them, which gives a capillary pressure
curve for one of the ``_fluid_pairs``. ``_relative_permeability`` solves on each phase along that
curve.
"""
