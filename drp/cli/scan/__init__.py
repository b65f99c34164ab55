"""The commands that take a scan.

``_read_options`` and ``_segment_options`` turn their shared options into a rock.
"""
