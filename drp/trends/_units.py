"""The units of permeability in drp.units, under the names that the trends use."""

from drp import units

conversion = units._permeability_factor
square_metres = units._square_metres
standard_unit = units._standard_unit
