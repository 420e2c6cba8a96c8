"""Looks members up by key. Responsys omits misses and can match several, so rows are joined."""

from collections import defaultdict
from collections.abc import Callable, Iterable

from elqrelay.errors import Refused
from elqrelay.http import harmless
from elqrelay.responsys.columns import fold, key_column
from elqrelay.responsys.faults import NO_MATCH, reading
from elqrelay.responsys.rows import MAX_ROWS, Grid
from elqrelay.responsys.screening import key_flaw

Member = dict[str, str | None]
Retrieve = Callable[[str, list[str], list[str]], Grid]


def look_up(
    retrieve: Retrieve, keys: Iterable[str], by: str, fields: Iterable[str]
) -> dict[str, list[Member]]:
    if isinstance(keys, str) or isinstance(fields, str):
        raise TypeError("Give keys and fields as lists, not as a single string")
    by = key_column(by)
    names = list(dict.fromkeys([by, *(name.upper() for name in fields)]))
    found: dict[str, list[Member]] = {key: [] for key in keys}
    asked = [key for key in found if not key_flaw(by, key)]
    for start in range(0, len(asked), MAX_ROWS):
        chunk = asked[start : start + MAX_ROWS]
        spellings = defaultdict(list)
        for key in chunk:
            spellings[fold(by, key)].append(key)
        for member in _fetch(retrieve, by, chunk, names):
            owners = spellings[fold(by, member[by])]
            if not owners:
                # Taking its owner for a stranger could opt them back in.
                raise Refused("Responsys returned a member whose key was not asked for")
            # Customer ids that differ only in case may be different people.
            if by == "CUSTOMER_ID_" and member[by] in owners:
                owners = [str(member[by])]
            for key in owners:
                found[key].append(member)
    return found


def _fetch(retrieve: Retrieve, by: str, keys: list[str], fields: list[str]) -> list[Member]:
    with harmless():
        try:
            names, records = retrieve(by, keys, fields)
        except Refused as error:
            if error.code == NO_MATCH:
                return []
            raise
        with reading("retrieveListMembers"):
            at = {name.upper(): position for position, name in enumerate(names)}
            return [{field: record[at[field]] for field in fields} for record in records]
