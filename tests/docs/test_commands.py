"""Every command in the Markdown files is a real one, and each page's examples work in order."""

import re

import pytest
import typer

from elqrelay_tools.cli import cli
from elqrelay_tools.sources import ROOT
from tests.support.manual import PAGES, commands_in, fenced_commands, inline
from tests.support.reader import reading

CLI = typer.main.get_command(cli)
TARGETS = re.findall(r"(?m)^([a-z-]+):", (ROOT / "Makefile").read_text())

NOT_RUN = {
    "sam": "needs AWS; .ci/run builds with it and deploys to the emulator",
    "aws": "needs AWS; tests/template makes the calls for the network and for importing",
    "curl": "calls the deployed API; the tests of `sign` call the URL that it prints",
    "make": "installs or tests the project, as .ci/run does",
    "pytest": "runs these tests",
    "git": "changes the checkout",
    "cp": "changes the checkout",
    "source": "only sets up the reader's shell",
    "export": "only sets up the reader's shell",
    "elqrelay demo": "starts the emulator; .ci/run runs it",
    "elqrelay local": "starts the emulator; tests/tools/cli/test_local.py runs it",
}


def is_run(words):
    return not NOT_RUN.keys() & {words[0], " ".join(words[:2])}


def mentioned(page):
    """Commands in the text. `step pause` counts, though it leaves out `elqrelay`."""
    for code in (each.content for each in inline(page) if each.type == "code_inline"):
        if re.match(r"(\.venv/bin/)?(elqrelay|make) ", code):
            yield from commands_in(re.sub(r"[][…]|\.\.\.", "", code))
        elif (group := re.match(r"([a-z]+) [a-z]", code)) and group[1] in CLI.commands:
            yield from commands_in(f"elqrelay {code}")


def flags_of(command):
    options = (each for each in command.params if each.param_type_name == "option")
    return {name: each for each in options for name in each.opts + each.secondary_opts}


def mistakes_in(words):
    """A mention may leave out what is required, but may not have what does not exist."""
    program, *rest = words
    if program == "make":
        return [word for word in rest if "=" not in word and word not in TARGETS]
    if program != "elqrelay":
        return []
    command = CLI
    while hasattr(command, "commands") and rest and rest[0] in command.commands:
        command = command.commands[rest.pop(0)]
    flags, arguments, mistakes = flags_of(command), [], []
    left = iter(rest)
    for word in left:
        if word in ("<", ">") or (word in flags and not flags[word].is_flag):
            next(left, None)
        elif not word.startswith("-"):
            arguments.append(word)
        elif word not in (*flags, "--help"):
            mistakes.append(word)
    takes = [each.nargs for each in command.params if each.param_type_name == "argument"]
    return mistakes + ([] if -1 in takes else arguments[len(takes) :])


def leaves(command=CLI, *path):
    for name, each in getattr(command, "commands", {}).items():
        yield from leaves(each, *path, name)
    if not hasattr(command, "commands"):
        yield path, command


@pytest.mark.parametrize(
    ("command", "mistake"),
    [
        ("make tests", "tests"),
        ("elqrelay step halt", "halt"),
        ("elqrelay dlq redrive --json", "--json"),
        ("elqrelay person show ada@example.com bob@example.com", "bob@example.com"),
    ],
)
def test_a_wrong_command_is_noticed(command, mistake):
    assert mistakes_in(*commands_in(command)) == [mistake]


@pytest.mark.parametrize("page", PAGES)
def test_every_command_flag_and_target_exists(page):
    found = [*(each.words for each in fenced_commands(page)), *mentioned(page)]
    assert {" ".join(words): wrong for words in found if (wrong := mistakes_in(words))} == {}


def test_the_reference_has_every_command_and_flag():
    text = " ".join(path.read_text() for path in (ROOT / "docs/reference").glob("*.md"))
    named = set(re.findall(r"--[a-z-]+", text))
    missing = []
    for path, command in leaves():
        if " ".join(path) not in text and f"`{path[-1]} " not in text:
            missing.append(path)
        options = flags_of(command).values()
        missing += [(*path, *o.opts) for o in options if not named & {*o.opts, *o.secondary_opts}]
    assert missing == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(is_run(each.words) for each in fenced_commands(page))]
)
def test_the_examples_work_in_order(page, tmp_path, monkeypatch):
    with reading(page, tmp_path, monkeypatch) as reader:
        for command in fenced_commands(page):
            if is_run(command.words):
                reader.type(command)
