"""What is fitted to laboratory data.

Compression tests, calibrations of strength and of shear velocity, and dry frames. Arrays come in,
and results that can predict go out.
"""
