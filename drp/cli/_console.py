"""How errors, warnings and symbols reach the console."""

import codecs
import encodings.ascii
import io
import logging
import os
import re
import signal
import socket
import sys
import threading
import traceback
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from tqdm import tqdm

from drp._interrupts import is_interrupt
from drp.errors import InputError
from drp_kernels.runtime import UnsuitableNumbaError

_BAD_INPUT = 2
_INTERRUPTED = 130
_BROKEN_PIPE = 141
_GRACE_SECONDS = 1

_SIGNS = {
    **{"×": "x", "·": "*", "⋅": "*", "−": "-", "–": "-", "—": "--", "±": "+/-", "⁄": "/"},
    **{"≥": ">=", "≤": "<=", "≈": "~", "∝": "~", "←": "<-", "→": "->", "⟨": "<", "⟩": ">"},
    **{"∞": "inf", "∂": "d"},
    **{"‖": "||", "‘": "'", "’": "'", "“": '"', "”": '"', "■": "#", "µ": "u", "\u0304": "_bar"},
}
_WORDS = {"√": "sqrt", "°": "deg", "∇": "nabla", "‰": "permille", "λ": "lambda", "Λ": "Lambda"}


def say(message: str) -> None:
    """Print one line on standard error, without breaking a progress bar."""
    tqdm.write(" ".join(message.split("\n")), file=sys.stderr)


@contextmanager
def plain_console() -> Iterator[None]:
    """Show warnings and failures as single lines."""
    loggers, handler = [logging.getLogger(name) for name in ("drp", "drp_kernels")], _Say()
    for logger in loggers:
        logger.addHandler(handler)
    try:
        with _prompt_interrupts(), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            yield
        sys.stdout.flush()
    except (InputError, UnsuitableNumbaError) as error:
        _fail(str(error))
    except MemoryError:
        _fail("There is not enough memory. Use a smaller image or smaller subvolumes.")
    except BrokenPipeError:
        # The reader has gone, as after `| head`. Python would complain again when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(_BROKEN_PIPE)
    except OSError as error:
        place = f": {error.filename}" if error.filename else ""
        _fail(f"{error.strerror or error}{place}.")
    except (KeyboardInterrupt, SystemError) as error:
        if not is_interrupt(error):
            raise
        say("Interrupted.")
        sys.exit(_INTERRUPTED)
    finally:
        for logger in loggers:
            logger.removeHandler(handler)


@contextmanager
def _prompt_interrupts() -> Iterator[None]:
    """End the process soon after Ctrl-C, even inside a long kernel, where Python cannot raise.

    The kernels release the interpreter, so another thread can hear of the signal.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    ended = threading.Event()
    listener, alarm = socket.socketpair()
    alarm.setblocking(False)

    def watch() -> None:
        with listener:
            while signals := listener.recv(16):
                if signal.SIGINT in signals and not ended.wait(_GRACE_SECONDS):
                    os.write(2, b"\nInterrupted.\n")
                    os._exit(_INTERRUPTED)

    threading.Thread(target=watch, daemon=True).start()
    previous = signal.set_wakeup_fd(alarm.fileno(), warn_on_full_buffer=False)
    try:
        yield
    finally:
        ended.set()
        signal.set_wakeup_fd(previous)
        alarm.close()


@contextmanager
def explained_early_ends() -> Iterator[None]:
    """click takes an ``EOFError`` for Ctrl-D at a prompt, and would say only "Aborted!"."""
    try:
        yield
    except EOFError as error:
        reader = traceback.extract_tb(error.__traceback__)[-1].filename
        _fail(
            f"A file is empty or cut short: {str(error).rstrip('.') or 'it ends too early'}. "
            f"It was being read by {reader}."
        )


def _fail(message: str) -> NoReturn:
    say(f"Error: {message}")
    sys.exit(_BAD_INPUT)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"Warning: {message}")


class _Say(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def spell_out_on_console() -> None:
    """Make the console spell out the symbols that its encoding lacks, from now on."""
    codecs.register(_ascii_by_another_name)
    codecs.register_error("drp_spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # click takes ASCII for a mistake, and would write UTF-8 past the stream.
            is_ascii = codecs.lookup(stream.encoding).name == "ascii"
            stream.reconfigure(encoding="drp_ascii" if is_ascii else None, errors="drp_spell_out")


def _ascii_by_another_name(name: str) -> codecs.CodecInfo | None:
    codec = encodings.ascii.getregentry()
    codec.name = "drp_ascii"
    return codec if name == codec.name else None


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text, at = error.object, error.start
    return _spelled(text[at], text[at - 1 : at], text[at + 1 : at + 2]), at + 1


def _spelled(symbol: str, before: str, after: str) -> str:
    """A symbol in ASCII. Its neighbours keep φr² readable, as phi r^2."""
    if symbol == "μ" and after in ("m", "s", "D"):
        return "u"
    if word := _word(symbol):
        joined = before.isalnum() and symbol != "°" and not _word(before)
        return " " * joined + word + " " * (after.isalnum() and not _is_index(after))
    parts = _SIGNS.get(symbol) or unicodedata.normalize("NFKD", symbol)
    plain = "".join(_SIGNS.get(part, part) for part in parts if not unicodedata.combining(part))
    if not plain or not plain.isascii():
        return symbol.encode("ascii", "backslashreplace").decode()
    return "^" * (_is_index(symbol, "<super>") and not _is_index(before, "<super>")) + plain


def _word(symbol: str) -> str | None:
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(symbol, ""))
    name = (greek[2].lower() if greek[1] == "SMALL" else greek[2].title()) if greek else None
    return _WORDS.get(symbol, name)


def _is_index(symbol: str, kind: str = "<su") -> bool:
    """Whether it is a superscript or a subscript, or the one kind of them."""
    return bool(symbol) and unicodedata.decomposition(symbol).startswith(kind)
