"""The commands under ``drp well``, which share the ``_options`` for reading one."""
