"""Reading and writing tables.

``_text`` or ``_excel`` gives a grid of cells. ``_layout``, ``_headers`` and ``_rows`` find the
table in it, ``_cells`` and ``_columns`` read its numbers, and ``_table`` joins these steps.
``_write`` is the one writer.
"""
