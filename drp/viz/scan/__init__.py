"""Pictures of a scan and of what is solved on it.

``_fields`` and ``_cubes`` say what to show. ``_scenes`` shows it with PyVista, on a ``_stage``;
``_blocks`` and ``_slices`` need only matplotlib. The other modules plot one kind of result each.
"""
