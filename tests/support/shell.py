"""Runs commands in this process, which is much quicker than starting one for each."""

from typer.testing import CliRunner

from elqrelay.errors import VendorError
from elqrelay_tools.cli import cli
from elqrelay_tools.errors import CommandError


def run(*arguments, stdin=None):
    """What the command printed, and the error that it ended with, if any."""
    result = CliRunner().invoke(cli, list(map(str, arguments)), stdin)
    if isinstance(result.exception, CommandError | VendorError):
        return result.stdout, str(result.exception)
    if result.exception and not isinstance(result.exception, SystemExit):
        raise result.exception
    return result.stdout, result.stderr if result.exit_code else ""


def output(*arguments, stdin=None):
    printed, error = run(*arguments, stdin=stdin)
    assert not error, error
    return printed
