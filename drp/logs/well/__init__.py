"""Wells.

A reader gives a ``_log`` of raw curves. ``_interpret`` picks those that stand for the ``_standard``
curves (``_choose``) and settles their units (``_settle_unit``), which makes a ``_well``.
"""
