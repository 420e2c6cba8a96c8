"""Runs a command in a process of its own, as an operator does."""

from tests.support.harness import elqrelay


def ok(*arguments, stdin=""):
    done = elqrelay(*arguments, stdin=stdin)
    assert done.returncode == 0, done.stderr
    return done.stdout


def refused(*arguments, stdin=""):
    done = elqrelay(*arguments, stdin=stdin)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False), done.stderr
    return done.stderr
