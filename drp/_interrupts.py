"""Telling Ctrl-C from a failure."""


def is_interrupt(error: BaseException | None) -> bool:
    # Ctrl-C inside a Numba kernel arrives wrapped in a SystemError.
    return error is not None and (
        isinstance(error, KeyboardInterrupt) or is_interrupt(error.__cause__)
    )
