"""Elastic moduli, by finite elements.

``_moduli`` checks a request and its ``_materials``. ``_solver`` applies the six loads of ``_faces``
to a ``_grid``, with ``_fluid`` in the pores, until ``_descent`` finds the error small enough.
"""
