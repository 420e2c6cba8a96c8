"""The project's Markdown files, read as GitHub reads them."""

import re
import shlex
from functools import cache
from itertools import groupby
from typing import NamedTuple

from markdown_it import MarkdownIt

from elqrelay_tools.sources import ROOT

SHELLS = ("sh", "bash", "shell", "console")
BETWEEN_COMMANDS = set("&|;\n")

PAGES = sorted(
    str(path.relative_to(ROOT))
    for top in ROOT.iterdir()
    if not top.name.startswith(".") or top.name == ".github"
    for path in (top.rglob("*.md") if top.is_dir() else [top])
    if path.suffix == ".md"
)


class Command(NamedTuple):
    line: int  # where its block starts
    words: list[str]


@cache
def blocks(page):
    return MarkdownIt().enable("table").parse((ROOT / page).read_text())


def inline(page):
    return [child for block in blocks(page) for child in block.children or ()]


def fences(page, *languages):
    return [each for each in blocks(page) if each.type == "fence" and each.info in languages]


def fenced_commands(page):
    return [
        Command(fence.map[0], words)
        for fence in fences(page, *SHELLS)
        for words in commands_in(fence.content)
    ]


def commands_in(script):
    """The words of each simple command, with its redirections, and with no `.venv/bin/`."""
    script = re.sub(r"(?m)(^|\s)# .*$", "", script).replace("\\\n", " ")
    script = script.replace(".venv/bin/", "")
    lexer = shlex.shlex(script, posix=True, punctuation_chars="<>&|;\n")
    lexer.whitespace, lexer.whitespace_split, lexer.commenters = " ", True, ""
    runs = groupby(lexer, lambda word: bool(word) and set(word) <= BETWEEN_COMMANDS)
    substituted = (
        each for inner in re.findall(r"\$\((.*?)\)", script) for each in commands_in(inner)
    )
    return [*substituted, *(list(words) for is_between, words in runs if not is_between)]
