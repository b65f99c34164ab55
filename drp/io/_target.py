"""Where a file may be written, and writing it whole or not at all."""

from drp._files import as_target, written_aside

__all__ = ["as_target", "written_aside"]
