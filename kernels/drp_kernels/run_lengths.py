"""The run-length code of Amira's label files."""

from drp_kernels._jit import serial
from drp_kernels._layout import Array


@serial
def expand_runs(packed: Array, values: Array) -> int:
    """Fill ``values``, and return how many the code gives, or -1 if it runs past either array.

    A count above 127 is followed by that many bytes less 128, and a lower one by a byte to repeat.
    """
    read = written = 0
    while written < len(values) and read < len(packed):
        count, literal = packed[read] & 127, packed[read] > 127
        taken = count if literal else 1
        if written + count > len(values) or read + taken >= len(packed):
            return -1
        for index in range(count):
            values[written + index] = packed[read + 1 + index * literal]
        read, written = read + 1 + taken, written + count
    return written
