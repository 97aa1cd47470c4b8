"""A running relay from outside: its HTTP API, and the checks of an installation."""
