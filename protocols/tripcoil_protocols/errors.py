"""The one exception that a user's mistake raises."""


class InputError(Exception):
    """A file, a frame or an argument is wrong. The message names it, the place and the cause."""
