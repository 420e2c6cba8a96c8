"""An entity's fields."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Field:
    name: str
    internal_name: str
    statement: str
    data_type: str
    read_only: bool = False
    required: bool = False
    unique: bool = False

    @classmethod
    def parse(cls, item: dict[str, Any]) -> "Field":
        return cls(
            name=item.get("name") or item["internalName"],
            internal_name=item.get("internalName") or item["name"],
            statement=item["statement"],
            data_type=item.get("dataType", "string"),
            read_only=bool(item.get("hasReadOnlyConstraint")),
            required=bool(item.get("hasNotNullConstraint")),
            unique=bool(item.get("hasUniquenessConstraint")),
        )
