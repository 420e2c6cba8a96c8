"""Eloqua fields, from the markup in a service or its settings to the keys of a record."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Annotated

from pydantic import AfterValidator

from elqrelay.eloqua import entities, markup
from elqrelay.sdk.verdicts import Misconfigured

MAX_FIELDS = 249  # in a record definition, the id among them
MAX_WRITES = 99  # an import takes 100, the id among them
ID = "Id"

IS_FIELD = AfterValidator(lambda statement: markup.check(statement.strip()))
EloquaField = Annotated[str, IS_FIELD]
"""A setting that names a field. The page offers a list, and records arrive with its value."""


def entity(custom_object: str) -> entities.Entity:
    return entities.custom_object(custom_object) if custom_object else entities.CONTACTS


def root(custom_object: str) -> str:
    return f"{{{{CustomObject[{custom_object}]." if custom_object else "{{Contact."


def id_field(custom_object: str) -> str:
    return root(custom_object) + "Id}}"


def readable(statement: str, custom_object: str) -> str:
    """The statement as this step asks for it. A custom object's contact is its mapped one."""
    if statement.startswith(root(custom_object)):
        return statement
    if custom_object and statement.startswith("{{Contact."):
        return root(custom_object) + statement.removeprefix("{{")
    raise Misconfigured(f"{statement} is not a field of {entity(custom_object).name}")


def writable(statement: str, custom_object: str) -> str:
    if not markup.check(statement).startswith(f"{root(custom_object)}Field"):
        raise Misconfigured(f"{statement} cannot be written to {entity(custom_object).name}")
    return statement


@lru_cache(maxsize=4096)
def key(statement: str, custom_object: str) -> str:
    """The field's name in a notification. It is short because every record repeats it."""
    path = readable(statement, custom_object).removeprefix(root(custom_object))
    return re.sub(r"\W+", "_", path.replace("Field(", "")).strip("_")


def named_in(value: object) -> Iterator[str]:
    """The field statements anywhere in some settings."""
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple | set):
        for each in value:
            yield from named_in(each)
    elif isinstance(value, str) and value.startswith(("{{Contact.", "{{CustomObject", "{{Account")):
        try:
            yield markup.check(value)
        except ValueError:
            return  # text that merely begins like markup
