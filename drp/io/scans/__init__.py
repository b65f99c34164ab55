"""Reading scans.

``_volume`` checks the request, ``_detect`` finds out what a path holds, and one module of
``formats`` for each format returns a ``_stored`` volume. ``_folder`` and ``_stack`` join slices,
``_streams`` and ``_archives`` unpack bytes, and ``_spacing`` turns a file's lengths into metres.
"""
