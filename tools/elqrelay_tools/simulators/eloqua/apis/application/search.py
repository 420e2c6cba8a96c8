"""The `search` parameter: terms and values run together, as in `id>'5'name='Spring*'`."""

import re
from collections import defaultdict
from collections.abc import Callable

from elqrelay_tools.simulators.eloqua.apis import wire
from elqrelay_tools.simulators.eloqua.apis.application.resources import Resource
from elqrelay_tools.simulators.eloqua.data.filters import OPERATORS

_CRITERION = re.compile(r"[&\s]*(?:(\w+)([<>!]=|[<>=]))?(?:'((?:[^']|'')*)'|(\S+)$)")


def parse(resource: Resource, text: str) -> Callable[[int], bool]:
    """Equalities on one term are alternatives; all else must hold. Raises ValueError."""
    if re.fullmatch(r"'\w+[<>=!][^']*'", text):
        text = text[1:-1]
    groups: dict[object, list[Callable[[int], bool]]] = defaultdict(list)
    position = 0
    while position < len(text):
        match = _CRITERION.match(text, position)
        if not match:
            raise ValueError(text)
        term, operator = match[1] or "name", match[2] or "="
        value = match[4] or match[3].replace("''", "'")
        groups[term if operator == "=" else position].append(_test(resource, term, operator, value))
        position = match.end()
    return lambda id: all(any(test(id) for test in group) for group in groups.values())


def sort_key(value: str) -> tuple[bool, int, str]:
    return (False, int(value), "") if value.isdecimal() else (bool(value), -1, value.lower())


def _test(resource: Resource, term: str, operator: str, value: str) -> Callable[[int], bool]:
    if operator in ("=", "!="):
        matches = wire.wildcard(value, re.IGNORECASE).fullmatch
        return lambda id: bool(matches(resource.term(id, term))) == (operator == "=")
    return lambda id: OPERATORS[operator](sort_key(resource.term(id, term)), sort_key(value))
