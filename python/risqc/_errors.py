"""What the package raises and warns with."""

from typing import Any


class Error(Exception):
    """A failure, with the message that the command would print."""

    __module__ = "risqc"


class InputError(Error, ValueError):
    """The arguments or an input cannot be used. The command would exit with 2.

    If only some draws of a stack were bad, ``result`` has the report with all the others.
    """

    __module__ = "risqc"
    result: Any = None


class RisqcWarning(UserWarning):
    """What the command would print as a warning, such as that a result is biased."""

    __module__ = "risqc"
