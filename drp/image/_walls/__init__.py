"""Walls finer than a voxel.

A wall is held as the *depth* of each voxel's centre: its distance from the wall, positive in the
pores. ``fit`` finds the smooth wall that best explains an image. ``labels`` gives it a labelled
image. ``grey`` gives it a scan, through the scanner's ``optics``, which ``calibration`` finds,
once ``minerals`` has made every solid equally bright. ``surface`` holds the result.
"""
