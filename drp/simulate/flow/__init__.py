"""Permeability, by lattice Boltzmann.

``_permeability`` and ``_tensor`` check a request and turn the rock into a lattice (``_problem``).
``_steady`` solves for its steady state with ``_minres`` and ``_preconditioner``, or ``_stepping``
steps to it in time. Either gives a ``_solution``, which becomes a ``_result``. ``_resolution``,
``_representative`` and ``_streamlines`` build on solved flows.
"""
