"""The JSON files that hold trends. docs/trends.md describes them."""

import json
import os
from typing import Any

from drp._files import as_path, write_whole
from drp.errors import InputError
from drp.trends._laws import find_law, twins

FORMAT_VERSION = 1


def check_version(version: object) -> None:
    if version != FORMAT_VERSION:
        raise InputError(
            f"This trend has format version {version!r}, and this release of drp reads version "
            f"{FORMAT_VERSION}. Upgrade drp."
        )


def write_json(document: dict[str, Any], path: str | os.PathLike[str]) -> None:
    write_whole(as_path(path), (json.dumps(document, indent=2, allow_nan=False) + "\n").encode())


def read_stored_trend(path: str | os.PathLike[str], law: str | None, rock: str | None) -> Any:
    """The data of one trend, from a file with one trend, one ranking or several rocks."""
    file = as_path(path)
    try:
        # From bytes, json also reads the UTF-16 that a redirection in PowerShell writes.
        stored = json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror or error}.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not a JSON file, or it is damaged: {error}.") from None
    try:
        if "rocks" in stored:
            if rock not in stored["rocks"]:
                names = ", ".join(map(repr, stored["rocks"]))
                raise InputError(f"{file} holds the rocks {names}. Name one with rock=.")
            stored = stored["rocks"][rock]
        elif rock is not None:
            raise InputError(f"{file} is not a comparison of rocks: leave out rock=.")
        trends = stored["trends"] if "trends" in stored else {stored["law"]: stored}
        if not trends:
            raise InputError(f"{file} holds no trend: none could be fitted.")
        if law is None:
            # The order of keys is not kept by every program that handles JSON.
            return min(trends.values(), key=lambda trend: round(trend["cv_rmse"], 9))
        for name in [find_law(law).name, *twins(law)]:
            if name in trends:
                return trends[name] | {"law": law}
        raise InputError(f"{file} has no {law} trend. It holds {', '.join(trends)}.")
    except (AttributeError, KeyError, TypeError):
        raise InputError(f"{file} is not a stored trend, or it is damaged.") from None
