"""Reading and writing wells.

``_read`` takes the curves of a LAS file (``_las``, ``_las_data``) or of a table, and has
``drp.logs.well`` interpret them. ``_write`` writes a well as LAS or as a table.
"""
