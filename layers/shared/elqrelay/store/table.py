"""The DynamoDB table, as dataclasses and conditional writes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

from boto3.dynamodb.conditions import Attr, ConditionBase, ConditionExpressionBuilder
from botocore.exceptions import ClientError

from elqrelay.store.aws import client
from elqrelay.store.formats import FORMAT, build, checked

# The partition key is the install's id, so no query can reach another install's items.
Key = tuple[str, str]

NEW = Attr("pk").not_exists()
EXISTS = Attr("pk").exists()


@dataclass(kw_only=True)
class Item:
    expires: int | None = None

    @property
    def key(self) -> Key:
        raise NotImplementedError


T = TypeVar("T", bound=Item)


class Table:
    """Reads are consistent. A write answers False, and changes nothing, if its condition fails."""

    def __init__(self, name: str) -> None:
        self._name = name

    def get(self, cls: type[T], key: Key) -> T | None:
        found = self._call("get_item", Key=_key(key), ConsistentRead=True).get("Item")
        return _load(cls, found) if found else None

    def query(
        self,
        cls: type[T],
        start: Key,
        *,
        after: str = "",
        limit: int | None = None,
        backwards: bool = False,
    ) -> Iterator[T]:
        """The items whose sort key begins as `start`'s does, and goes on past `after`."""
        partition, prefix = start
        bounds = {":pk": partition, ":low": prefix + (after and after + "!"), ":high": prefix + "~"}
        found = self._pages(
            limit,
            KeyConditionExpression="pk = :pk AND sk BETWEEN :low AND :high",
            ExpressionAttributeValues=_encode(bounds)["M"],
            ConsistentRead=True,
            ScanIndexForward=not backwards,
        )
        return (_load(cls, item) for item in found)

    def listed(self, cls: type[T], listing: str, *, due_by: float = 1e12) -> Iterator[T]:
        """The items of all installs that have this `listing`, the longest due first."""
        for entry in self._pages(
            None,
            IndexName="due",
            KeyConditionExpression="listing = :listing AND due <= :due",
            ExpressionAttributeValues=_encode({":listing": listing, ":due": due_by})["M"],
        ):
            if item := self.get(cls, (entry["pk"]["S"], entry["sk"]["S"])):
                yield item

    def put(self, item: Item, condition: ConditionBase | None = None) -> bool:
        return self._write("put_item", Item=_dump(item), **_condition(condition))

    def put_all(self, items: Sequence[Item], condition: ConditionBase) -> bool:
        """Put all of up to 100 items, or none."""
        if len(items) == 1:
            return self.put(items[0], condition)
        common = {"TableName": self._name, **_condition(condition)}
        try:
            client("dynamodb").transact_write_items(
                TransactItems=[{"Put": {"Item": _dump(item), **common}} for item in items]
            )
        except ClientError as error:
            reasons: Any = error.response.get("CancellationReasons", [])
            if not any(reason.get("Code") == "ConditionalCheckFailed" for reason in reasons):
                raise
            return False
        return True

    def update(self, item: Item, condition: ConditionBase = EXISTS, **changes: object) -> bool:
        """Change these fields alone, in the table and in `item`."""
        request = _condition(condition)
        values = request.pop("ExpressionAttributeValues", {})
        sets, removals = [], []
        for name, value in changes.items():
            request["ExpressionAttributeNames"][f"#{name}"] = name
            if value is None:
                removals.append(f"#{name}")
            else:
                sets.append(f"#{name} = :{name}")
                values[f":{name}"] = _encode(value)
        clauses = (("SET", sets), ("REMOVE", removals))
        expression = " ".join(f"{verb} {', '.join(parts)}" for verb, parts in clauses if parts)
        if values:
            request["ExpressionAttributeValues"] = values
        done = self._write(
            "update_item", Key=_key(item.key), UpdateExpression=expression, **request
        )
        if done:
            vars(item).update(changes)
        return done

    def increment(self, key: Key, *, below: int, expires: int) -> bool:
        return self._write(
            "update_item",
            Key=_key(key),
            UpdateExpression="SET v = :v, expires = :expires ADD used :one",
            ConditionExpression="attribute_not_exists(used) OR used < :below",
            ExpressionAttributeValues=_encode(
                {":v": FORMAT, ":expires": expires, ":one": 1, ":below": below}
            )["M"],
        )

    def delete(self, key: Key, condition: ConditionBase | None = None) -> bool:
        return self._write("delete_item", Key=_key(key), **_condition(condition))

    def delete_some(self, partition: str, *, keep: str) -> bool:
        """Delete a batch of a partition's items. False means that only `keep` is left."""
        found = self._pages(
            25,
            KeyConditionExpression="pk = :pk",
            ExpressionAttributeValues={":pk": {"S": partition}},
            ProjectionExpression="pk, sk",
            ConsistentRead=True,
        )
        doomed = [{"DeleteRequest": {"Key": key}} for key in found if key["sk"]["S"] != keep]
        if doomed:
            client("dynamodb").batch_write_item(RequestItems={self._name: doomed})
        return bool(doomed)

    def _pages(self, limit: int | None, **request: Any) -> Iterator[dict[str, Any]]:
        while limit != 0:
            answer = self._call("query", **request, **({"Limit": limit} if limit else {}))
            yield from answer["Items"]
            if "LastEvaluatedKey" not in answer:
                return
            request["ExclusiveStartKey"] = answer["LastEvaluatedKey"]
            limit = limit and limit - len(answer["Items"])

    def _write(self, operation: str, **request: Any) -> bool:
        try:
            self._call(operation, **request)
        except ClientError as error:
            if error.response["Error"]["Code"] != "ConditionalCheckFailedException":
                raise
            return False
        return True

    def _call(self, operation: str, **request: Any) -> Any:
        return getattr(client("dynamodb"), operation)(TableName=self._name, **request)


def _condition(condition: ConditionBase | None) -> dict[str, Any]:
    if condition is None:
        return {}
    text, names, values = ConditionExpressionBuilder().build_expression(condition)
    request: dict[str, Any] = {"ConditionExpression": text, "ExpressionAttributeNames": names}
    return request | ({"ExpressionAttributeValues": _encode(values)["M"]} if values else {})


def _key(key: Key) -> dict[str, Any]:
    return {"pk": {"S": key[0]}, "sk": {"S": key[1]}}


def _dump(item: Item) -> dict[str, Any]:
    present = {name: value for name, value in asdict(item).items() if value is not None}
    return _key(item.key) | dict(_encode(present | {"v": FORMAT})["M"])


def _load(cls: type[T], item: Mapping[str, Any]) -> T:
    return build(cls, checked(_decode({"M": item})))


# boto3's own serializer refuses floats and gives Decimals back.
def _encode(value: object) -> dict[str, Any]:
    match value:
        case None:
            return {"NULL": True}
        case bool():
            return {"BOOL": value}
        case int() | float():
            return {"N": repr(value)}
        case str():
            return {"S": value.encode(errors="replace").decode()}
        case bytes():
            return {"B": value}
        case Mapping():
            return {"M": {name: _encode(each) for name, each in value.items()}}
        case Sequence():
            return {"L": [_encode(each) for each in value]}
    raise TypeError(f"A {type(value).__name__} cannot be stored")


def _decode(attribute: Mapping[str, Any]) -> Any:
    ((kind, value),) = attribute.items()
    match kind:
        case "NULL":
            return None
        case "N":
            return int(value) if value.lstrip("-").isdecimal() else float(value)
        case "M":
            return {name: _decode(each) for name, each in value.items()}
        case "L":
            return [_decode(each) for each in value]
    return value
