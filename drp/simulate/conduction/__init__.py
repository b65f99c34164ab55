"""The formation factor.

``_formation_factor`` checks a request, ``_conductors`` says which voxels conduct, and ``_solver``
finds the potential on their lattice.
"""
