"""A marketer's HTML template: Jinja, cut down to columns, conditions and a few filters.

With no loops, calls or arithmetic, a template's work is bounded by its length.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING
from urllib.parse import quote

from markupsafe import Markup

from elqrelay.responsys import columns

if TYPE_CHECKING:
    from jinja2.nodes import Node

MAX_SOURCE = 20_000
MAX_PARTS = 1_000
MAX_FILTERS = 5  # in a chain, since each may lengthen its input
MAX_OUTPUT = 64_000

FILTERS: dict[str, Callable[..., str]] = {
    "default": lambda value, instead: value or instead,
    "upper": lambda value: str(value).upper(),
    "lower": lambda value: str(value).lower(),
    "title": lambda value: str(value).title(),
    "trim": lambda value: str(value).strip(),
    "urlencode": lambda value: quote(str(value), safe=""),
}
_ALLOWED = (
    "Output",
    "TemplateData",
    "Name",
    "Const",
    "Filter",
    "If",
    "Compare",
    "Operand",
    "And",
    "Or",
    "Not",
)

_SYNTAX_ERRORS = (  # by a piece of Jinja's own message; the first that fits counts
    ("looking for the following tags", "an {% if %} has no {% endif %}, or a tag is misspelt"),
    ("unknown tag", "the tags are {% if %}, {% elif %}, {% else %} and {% endif %}, in that order"),
    ("end of comment", "{# starts a comment, so put a space between the { and the #"),
    ("unexpected char", 'use straight quotes, in pairs, as in default("there")'),
    ("Expected an expression", "a column's name is missing, as in {{ FIRST_NAME }}"),
    ("got '='", "compare with ==, and not with one ="),
    ("')'", "a bracket has no partner"),
    ("end of statement block", "close each tag with %}, and put text in quotes"),
    ("", "write a column as {{ FIRST_NAME }}: two braces on each side, and no space in its name"),
)


class Block:
    """Raises `ValueError`, naming the line, for a template that is broken or goes too far."""

    def __init__(self, source: str) -> None:
        from jinja2 import TemplateSyntaxError, nodes
        from jinja2.sandbox import ImmutableSandboxedEnvironment

        environment = ImmutableSandboxedEnvironment(autoescape=True)
        environment.globals.clear()
        environment.filters = dict(FILTERS)
        try:
            tree = environment.parse(source)
            line = 1
            for number, node in enumerate(tree.find_all(nodes.Node)):
                if number == MAX_PARTS:
                    raise ValueError(f"The template has more than {MAX_PARTS:,} parts")
                line = node.lineno or next((n.lineno for n in node.iter_child_nodes()), 0) or line
                if flaw := _flaw(node):
                    raise ValueError(f"Line {line}: {flaw}")
                if isinstance(node, nodes.Name):
                    node.name = node.name.upper()
            self.columns = sorted({node.name for node in tree.find_all(nodes.Name)})
            columns.check(self.columns)
            self._template = environment.from_string(tree)
        except TemplateSyntaxError as error:
            words = _in_plain_words(error.message or "")
            raise ValueError(f"Line {error.lineno}: {words}\n{error.message}") from None
        except (RecursionError, SyntaxError, MemoryError):  # Python's own limits on nesting
            raise ValueError("The template is nested too deeply") from None

    def fill(self, profile: Mapping[str, str | None]) -> Markup | None:
        """None if the result would be too long."""
        parts, length = [], 0
        for part in self._template.generate({name: profile[name] or "" for name in self.columns}):
            if (length := length + len(part)) > MAX_OUTPUT:
                return None
            parts.append(part)
        return Markup("".join(parts))


@lru_cache(maxsize=64)
def block(source: str) -> Block:
    return Block(source)


def _in_plain_words(message: str) -> str:
    return next(words for piece, words in _SYNTAX_ERRORS if piece in message)


def _flaw(node: "Node") -> str:
    from jinja2 import nodes

    match node:
        case nodes.Const(value=value) if not isinstance(value, str):
            return "values are text, so put this one in quotes"
        case nodes.Getattr(node=nodes.Name(name="Contact")):
            return "Eloqua's fields cannot go here, so name a Responsys column: {{ FIRST_NAME }}"
        case nodes.Call(node=nodes.Getattr() as called):
            return _flaw(called)
        case nodes.Operand(op=op) if op not in ("eq", "ne"):
            return "compare with == or != only"
        case nodes.Filter(name=name) if name not in FILTERS:
            return f"the filters are {', '.join(FILTERS)}"
        case nodes.Filter(name=name, args=args) if len(args) != (name == "default"):
            return 'write a filter as in default("friend") or upper'
        case nodes.Filter() if node.dyn_args or node.dyn_kwargs:
            return "a filter cannot take * or **"
        case nodes.Filter() if len(list(node.find_all(nodes.Filter))) >= MAX_FILTERS:
            return f"use at most {MAX_FILTERS} filters together"
    if type(node).__name__ not in _ALLOWED:
        return "a template can hold only {{ COLUMN }}, filters and {% if %}"
    return ""
