"""Jobs along a well.

Each reads its inputs, computes with ``drp.logs``, and can write a ``_folder`` with the new logs,
their figures and a report.
"""
