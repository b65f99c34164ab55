"""Shear velocity from other logs.

``_rows`` gathers the training data and ``_inputs`` scales it. ``_fit`` trains the ``_members`` and
has ``_blend`` weigh them on blind rows. The ``_model`` is saved by ``_store``, and ``_fill``
applies it along a well.
"""
