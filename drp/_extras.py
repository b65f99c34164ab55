"""Libraries that a plain install leaves out."""

import importlib
from types import ModuleType

from drp.errors import InputError


def import_extra(module: str, *, extra: str, purpose: str) -> ModuleType:
    """The module, or an error that says how to install the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the module {module}, which comes with the extra '{extra}'. "
            f'In a clone of drp, run: pip install ".[{extra}]"'
        ) from error
