"""One call from a scan to its porosity, permeability and formation factor, with their intervals.

``_analyse`` finds the smooth walls and solves between them, and again with them moved. From the
change, ``_budget`` says how far the rock may be from the result. ``_report`` shows the ``_result``.
"""
