"""The JSON files that hold trends. docs/theory/trends.md describes them."""

from typing import Any

from drp._files import FilePath, as_path
from drp._stored import read_stored
from drp.errors import InputError
from drp.trends._laws import find_law, twins

FORMAT_VERSION = 1


def read_stored_trends(path: FilePath, law: str | None, rock: str | None) -> list[Any]:
    """The data of one law's trend or of all, from a file of a trend, a ranking or several rocks."""
    file = as_path(path)
    with read_stored(file, "stored trend", FORMAT_VERSION) as stored:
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
            return list(trends.values())
        for name in [find_law(law).name, *twins(law)]:
            if name in trends:
                return [trends[name] | {"law": law}]
        raise InputError(f"{file} has no {law} trend. It holds {', '.join(trends)}.")
