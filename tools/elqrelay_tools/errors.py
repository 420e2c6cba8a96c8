"""How the tools fail."""


class CommandError(Exception):
    """Ends the command with this message and exit status 1. Say what to do next."""
