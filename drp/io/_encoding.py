"""From bytes to text, in the encodings that people's files come in."""

import codecs
import re

from drp.errors import InputError

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
    codecs.BOM_UTF8: "UTF-8",
}


def decode(content: bytes) -> str:
    """Any scrap of text, such as an attribute or a line of a header. It never fails."""
    return _decode(content, _marked(content), "replace")[0]


def decode_file(content: bytes, encoding: str | None = None) -> tuple[str, list[str]]:
    """A whole file's text with "\\n" for its line ends, and a note if its code page is a guess."""
    encoding = _marked(content) or encoding
    even, odd = content[:4000:2].count(0), content[1:4000:2].count(0)
    if encoding is None and abs(even - odd) > min(len(content), 4000) / 6:
        encoding = "UTF-16-BE" if even > odd else "UTF-16-LE"
    try:
        text, guessed = _decode(content, encoding, "strict")
    except LookupError:
        raise InputError(f"There is no encoding {encoding!r}. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeDecodeError as error:
        raise InputError(f"It is not valid {encoding}, at byte {error.start}.") from None
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        if re.search("[\x01-\x08]", text) or re.search(r"[\d.]\x00+[\d.]", text):
            raise InputError("It holds binary data, not a table. Save the table as CSV or .xlsx.")
        # Fixed-width exports pad their text with it.
        text = text.replace("\x00", "")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    note = (
        "The file is not UTF-8, and was read as Windows-1252. If its names look wrong, give "
        "encoding= or --encoding."
    )
    return text, [note] * guessed


def _marked(content: bytes) -> str | None:
    return next(
        (name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None
    )


def _decode(content: bytes, encoding: str | None, errors: str) -> tuple[str, bool]:
    """With no encoding it is UTF-8, or else the Western code page: then the flag is set."""
    if encoding:
        return content.decode(encoding, errors).lstrip("\ufeff"), False
    try:
        return content.decode(), False
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace"), True
