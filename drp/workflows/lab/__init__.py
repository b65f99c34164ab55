"""Jobs on laboratory tables.

Each finds its ``_columns`` in a table, fits with ``drp.trends`` or ``drp.rockphysics.lab``, and can
write the result to a folder.
"""
