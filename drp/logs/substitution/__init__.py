"""Fluid substitution along a well.

A checked ``_scenario`` and the logs give the ``_reservoir`` and its ``_pore_fluids``.
``_substitution`` follows the ``_routes`` to a dry frame and fills it with the new fluid.
``_time_shift`` and ``_notes`` say what that means for a seismic survey.
"""
