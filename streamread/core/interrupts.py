"""Tells an exception that a signal handler raised from one that the running code raised.

Python runs a handler between any two steps of the code, so its exception may leave that code
half done. It says nothing about the input, and must never be hidden or reworded.
"""

import inspect
import opcode
from types import FrameType, TracebackType

_RAISE = opcode.opmap["RAISE_VARARGS"]


def _is_handler(frame: FrameType) -> bool:
    """A handler is given the frame that it interrupts, by name or among its `*args`."""
    code, caller, values = frame.f_code, frame.f_back, frame.f_locals
    arguments = [values.get(name) for name in code.co_varnames[: code.co_argcount]]
    if code.co_flags & inspect.CO_VARARGS:
        rest = values.get(code.co_varnames[code.co_argcount + code.co_kwonlyargcount])
        arguments += rest if type(rest) is tuple else ()
    return caller is not None and any(argument is caller for argument in arguments)


def _came_from_signal(error: BaseException) -> bool:
    entry: TracebackType | None = error.__traceback__
    while entry is not None:
        if _is_handler(entry.tb_frame):
            return True
        if entry.tb_next is None and isinstance(error, KeyboardInterrupt):
            # The handler for Ctrl-C is written in C, and so leaves no frame.
            return entry.tb_frame.f_code.co_code[entry.tb_lasti] != _RAISE
        entry = entry.tb_next
    return False


def interrupt_in(error: BaseException) -> BaseException | None:
    """`error` if a signal handler raised it, or else the one that it took the place of, if any."""
    if _came_from_signal(error):
        return error
    replaced = error.__context__ if error.__suppress_context__ else None
    return replaced if isinstance(replaced, ValueError) and _came_from_signal(replaced) else None


def raise_any_interrupt(error: BaseException) -> None:
    """Call this before hiding or rewording `error`."""
    if interrupt := interrupt_in(error):
        raise interrupt
