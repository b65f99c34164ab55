"""How errors, warnings and symbols reach the console."""

import codecs
import io
import logging
import os
import signal
import socket
import sys
import threading
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from tqdm import tqdm

from drp._interrupts import is_interrupt
from drp.errors import InputError

_BAD_INPUT = 2
_INTERRUPTED = 130
_BROKEN_PIPE = 141
_GRACE_SECONDS = 1

_PLAIN = {
    **{"φ": "phi", "δ": "delta", "τ": "tau", "µ": "u", "μ": "u", "²": "^2", "³": "^3"},
    **{"×": "x", "·": "*", "−": "-", "–": "-", "±": "+/-", "≥": ">=", "≤": "<=", "√": "sqrt"},
}


def say(message: str) -> None:
    """Print one line on standard error, without breaking a progress bar."""
    tqdm.write(" ".join(message.split("\n")), file=sys.stderr)


@contextmanager
def plain_console() -> Iterator[None]:
    """Show warnings and failures as single lines, in any encoding."""
    codecs.register_error("drp_spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="drp_spell_out")
    loggers, handler = [logging.getLogger(name) for name in ("drp", "drp_kernels")], _Say()
    for logger in loggers:
        logger.addHandler(handler)
    try:
        with _prompt_interrupts(), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            yield
        sys.stdout.flush()
    except InputError as error:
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


def _fail(message: str) -> NoReturn:
    say(f"Error: {message}")
    sys.exit(_BAD_INPUT)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"Warning: {message}")


class _Say(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    spelled = (
        _PLAIN.get(symbol)
        or unicodedata.normalize("NFKD", symbol).encode("ascii", "ignore").decode()
        for symbol in error.object[error.start : error.end]
    )
    return "".join(text or "?" for text in spelled), error.end
