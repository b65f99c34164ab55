"""The permeability of a scan that is too large to solve at once.

``_grids`` cuts the scan in three ways. ``_boxes`` solves every part, with the plan, the folder and
the cluster of a study. ``_darcy`` joins the parts of each grid, and cancels the effect of the cuts
between the three answers. ``_upscale`` runs the job and stores its ``_result``.
"""
