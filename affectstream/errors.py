"""The one exception that the command line shows without a traceback."""

__all__ = ["UserError"]


class UserError(ValueError):
    """Something the user can put right. The message names the cause and the remedy in one or two lines."""
