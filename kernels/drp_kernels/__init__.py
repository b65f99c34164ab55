"""Numba loops on plain arrays: no files, units or checks.

Private to drp. Any name here may change between releases.
"""
