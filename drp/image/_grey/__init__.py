"""Grey scans: ``plan`` decides a ``Recipe`` from a sample, and the recipe labels any block."""
