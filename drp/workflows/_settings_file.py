"""The TOML file that holds the options of a command."""

import difflib
import os
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from drp._files import as_path
from drp._notes import warn
from drp.errors import DrpWarning, InputError
from drp.io._encoding import decode_file

SETTINGS_FILE = "settings.toml"

_PATHS = ("volume", "out", "well", "join", "frame")
_KEY = re.compile(r"^\s*([\w-]+)\s*=\s*")
_COMMENT = re.compile(r"""("(?:\\.|[^"\\])*"|'[^']*')|#.*""")
# Other scripts come out as runs of accented letters. Western words have two at most, as in Größe.
_WESTERN_PAIR = re.compile("(?<=[A-Za-z])[ß-ÿ]{2}|(?<=[A-Z])[À-Þ]{2}(?=[A-Z])")


def settings_text(options: Mapping[str, Any]) -> str:
    """The file for a study's own folder. Options that were not given are left out."""
    scan = "" if "volume" in options else " VOLUME (with its reading and segmenting options)"
    given = {name: value for name, value in options.items() if value not in (None, ())}
    return (
        f"# drp study{scan} --settings {SETTINGS_FILE}\n"
        "# goes on with this study. With --out NEW it is repeated from the start.\n"
        f"{tomli_w.dumps(given | {'out': '.'})}"
    ).rstrip()


def read_settings(path: str, known: Mapping[str, str], pairs: Collection[str]) -> dict[str, Any]:
    """The options in a file, by their Python names. Paths in it start from its own folder.

    ``known`` gives the Python name for each spelling of an option. The options in ``pairs`` take
    NAME=VALUE several times, which the file may write as a table.
    """
    file = as_path(path)
    try:
        # TOML allows fewer kinds of space than editors write.
        document = tomllib.loads("\n".join(_KEY.sub(r"\1 = ", line) for line in _lines(file)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"The settings {file} are not valid TOML: {error}. Text needs straight quotes, and a "
            "Windows path single ones, as in volume = 'C:\\scans\\berea.tif'."
        ) from error
    options: dict[str, Any] = {}
    for key, value in _entries(document, known, pairs):
        if (name := known.get(spelling(key))) is None:
            alike = difflib.get_close_matches(spelling(key), known, 1)
            hint = "".join(f" Did you mean {each}?" for each in alike)
            raise InputError(f"{file} has the unknown setting {key!r}.{hint}")
        if name in options:
            raise InputError(f"{file} gives {name} twice.")
        # A shear model is a file, but a correlation is a name.
        is_path = name in _PATHS or (name == "shear" and os.path.isfile(file.parent / str(value)))
        options[name] = _resolved(value, name, file) if is_path else value
    return options


def _lines(file: Path) -> list[str]:
    """Bytes cannot tell their code page, so Windows-1252 needs Western words or a real path."""
    fix = "Save the file as UTF-8."
    try:
        text, guessed = decode_file(file.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read the settings {file}: {error.strerror or error}.") from error
    except InputError as error:
        raise InputError(f"The settings {file} are not text, or mix encodings. {fix}") from error
    lines = text.split("\n")
    for number, line in enumerate(lines if guessed else (), start=1):
        setting = _COMMENT.sub(r"\1", line).replace("\xa0", " ").replace("µm", "um").strip()
        paths = [file.parent / name for name in re.findall("[\"'](.+?)[\"']", setting)]
        if setting.isascii() or (paths and all(map(os.path.exists, paths))):
            continue
        cause = f"Line {number} of {file} is not UTF-8"
        if re.search(r"[^\0-\x7f]{2}", _WESTERN_PAIR.sub("é", setting)):
            raise InputError(
                f"{cause}, and its encoding (such as Windows-1251, GBK or cp949) cannot be told. "
                + fix
            )
        warn(DrpWarning(f"{cause}, and was read as Windows-1252: {setting}. {fix}"))
    return lines


def spelling(key: str) -> str:
    """A key or a flag, without the differences that do not count."""
    return re.sub(r"[-\s]", "_", key.strip(" -").lower())


def _entries(
    table: dict[str, Any], known: Mapping[str, str], pairs: Collection[str]
) -> Iterator[tuple[str, Any]]:
    """Headings such as [study] only group the settings, unless they name an option of pairs."""
    for key, value in table.items():
        if not isinstance(value, dict):
            yield key, value
        elif known.get(spelling(key)) in pairs:
            yield key, [f"{name}={_as_text(each)}" for name, each in value.items()]
        else:
            yield from _entries(value, known, pairs)


def _as_text(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def _resolved(value: Any, name: str, file: Path) -> Any:
    if name == "join" and isinstance(value, list):
        return [_resolved(each, name, file) for each in value]
    if not isinstance(value, str) or not value or min(value) < " ":
        raise InputError(
            f"In {file}, {name} must be a path, not {value!r}. Put one with backslashes in "
            "single quotes."
        )
    try:
        os.fsencode(value)
    except UnicodeEncodeError as error:
        raise InputError(
            f"In {file}, {name} is {value}, but file names here are in {error.encoding}. Set "
            "PYTHONUTF8=1, or use a UTF-8 locale."
        ) from None
    return str(file.parent / os.path.expanduser(value))
