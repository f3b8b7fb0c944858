"""Errors that a command reports in words, without a traceback."""


class CommandError(Exception):
    """The command could not do its work, for a reason outside heatplan."""

    exit_code = 1


class BadInputError(CommandError):
    """A flag, setting or file is wrong. The message says which, and why."""

    exit_code = 2
