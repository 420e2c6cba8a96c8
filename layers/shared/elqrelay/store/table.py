"""The DynamoDB table, as dataclasses and conditional writes."""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from boto3.dynamodb.conditions import Attr, ConditionBase, ConditionExpressionBuilder
from botocore.exceptions import ClientError

from elqrelay.store.aws import client
from elqrelay.store.formats import FORMAT, Unreadable, build, checked
from elqrelay.telemetry import count, log_failure
from elqrelay.waits import backoff

# The partition key starts with the install's id, so no query can reach another install's items.
Key = tuple[str, str]
Write = tuple[str, dict[str, Any]]

NEW = Attr("pk").not_exists()
EXISTS = Attr("pk").exists()
READERS = 8  # threads, for the queries of many people at once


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

    def get_all(self, cls: type[T], keys: Iterable[Key]) -> dict[Key, T | Unreadable]:
        """Those that exist."""
        wanted, found = [_key(key) for key in keys], {}
        while wanted:
            request = {self._name: {"Keys": wanted[:100], "ConsistentRead": True}}
            answer = client("dynamodb").batch_get_item(RequestItems=request)
            left = answer.get("UnprocessedKeys", {}).get(self._name, {}).get("Keys", [])
            wanted = left + wanted[100:]
            for item in answer["Responses"].get(self._name, []):
                found[item["pk"]["S"], item["sk"]["S"]] = _load_or_say_why(cls, item)
        return found

    def query(
        self,
        cls: type[T],
        start: Key,
        *,
        after: str = "",
        limit: int | None = None,
        at_once: int | None = None,
        backwards: bool = False,
    ) -> Iterator[T]:
        """The items whose sort key begins as `start`'s does, and goes on past `after`.

        `at_once` is how many to read in each request, for a caller who may stop early.
        """
        found = self._pages(limit, at_once, **_range(start, after), ScanIndexForward=not backwards)
        return (_load(cls, item) for item in found)

    def query_kinds(self, partition: str, kinds: Mapping[str, type[T]]) -> Iterator[T]:
        """The items whose sort keys begin with one of these words, in one request."""
        request = _range((partition, ""), "")
        bounds = _encode({":low": min(kinds), ":high": max(kinds) + "~"})["M"]
        request["ExpressionAttributeValues"] |= bounds
        for item in self._pages(None, None, **request):
            if cls := kinds.get(item["sk"]["S"].partition("#")[0]):
                yield _load(cls, item)

    def counts(self, start: Key, *, after: str) -> dict[str, int]:
        """What `add` has counted under each sort key, in their order."""
        found = self._pages(None, None, **_range(start, after))
        return {item["sk"]["S"]: int(item["used"]["N"]) for item in found}

    def listed(
        self, cls: type[T], listing: str, *, due_by: float = 1e12, at_once: int = 1
    ) -> Iterator[T]:
        """The readable items of all installs that have this `listing`, the longest due first.

        Each is read as its turn comes, unless more are asked for `at_once`.
        """
        entries = self._pages(
            None,
            500,
            IndexName="due",
            KeyConditionExpression="listing = :listing AND due <= :due",
            ExpressionAttributeValues=_encode({":listing": listing, ":due": due_by})["M"],
        )
        keys = ((entry["pk"]["S"], entry["sk"]["S"]) for entry in entries)
        while some := list(dict.fromkeys(islice(keys, at_once))):
            found = self.get_all(cls, some)
            for item in (found[key] for key in some if key in found):
                if isinstance(item, Unreadable):
                    log_failure("An item cannot be read", item)
                    count("StalledPages")
                else:
                    yield item

    def put(self, item: Item, condition: ConditionBase | None = None) -> bool:
        return self.together([self.putting(item, condition)])

    def update(self, item: Item, condition: ConditionBase = EXISTS, **changes: object) -> bool:
        """Change these fields alone, in the table and in `item`."""
        if done := self.together([self.updating(item, condition, changes)]):
            vars(item).update(changes)
        return done

    def delete(self, key: Key, condition: ConditionBase | None = None) -> bool:
        return self.together([self.deleting(key, condition)])

    def add(self, key: Key, amount: int, *, below: int | None, expires: int) -> bool:
        """Add to a count, if that is `below` this."""
        unspent = None if below is None else NEW | Attr("used").lt(below)
        request = _condition(unspent)
        values = _encode({":v": FORMAT, ":expires": expires, ":amount": amount})["M"]
        request["ExpressionAttributeValues"] = request.get("ExpressionAttributeValues", {}) | values
        request["UpdateExpression"] = "SET v = :v, expires = :expires ADD used :amount"
        return self.together([("Update", {"Key": _key(key), **request})])

    def putting(self, item: Item, condition: ConditionBase | None = None) -> Write:
        return "Put", {"Item": _dump(item), **_condition(condition)}

    def deleting(self, key: Key, condition: ConditionBase | None = None) -> Write:
        return "Delete", {"Key": _key(key), **_condition(condition)}

    def updating(
        self, item: Item, condition: ConditionBase, changes: Mapping[str, object]
    ) -> Write:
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
        return "Update", {"Key": _key(item.key), "UpdateExpression": expression, **request}

    def together(self, writes: Sequence[Write]) -> bool:
        """Make all of up to 100 writes, or none."""
        try:
            if len(writes) == 1:
                self._call(f"{writes[0][0].lower()}_item", **writes[0][1])
            else:
                items = [{verb: {"TableName": self._name, **each}} for verb, each in writes]
                client("dynamodb").transact_write_items(TransactItems=items)
        except ClientError as error:
            reasons: Any = error.response.get("CancellationReasons", [])
            codes = [error.response["Error"]["Code"], *(each.get("Code") for each in reasons)]
            if not {"ConditionalCheckFailedException", "ConditionalCheckFailed"} & set(codes):
                raise
            return False
        return True

    def put_all(self, items: Iterable[Item]) -> None:
        """With no condition, and not as one."""
        self._write_all({item.key: {"PutRequest": {"Item": _dump(item)}} for item in items})

    def delete_all(self, keys: Iterable[Key]) -> None:
        self._write_all({key: {"DeleteRequest": {"Key": _key(key)}} for key in keys})

    def delete_some(self, partition: str, *, keep: str) -> bool:
        """Delete a batch of a partition's items. False means that only `keep` is left."""
        found = self._pages(
            25,
            None,
            KeyConditionExpression="pk = :pk",
            ExpressionAttributeValues={":pk": {"S": partition}},
            ProjectionExpression="pk, sk",
            ConsistentRead=True,
        )
        doomed = [(partition, key["sk"]["S"]) for key in found if key["sk"]["S"] != keep]
        self.delete_all(doomed)
        return bool(doomed)

    def _write_all(self, writes: Mapping[Key, object]) -> None:
        left, refusals = list(writes.values()), 0
        while left:
            answer = client("dynamodb").batch_write_item(RequestItems={self._name: left[:25]})
            unwritten = answer.get("UnprocessedItems", {}).get(self._name, [])
            left = unwritten + left[25:]
            refusals = refusals + 1 if unwritten else 0
            if refusals:  # the table is being throttled
                time.sleep(backoff(refusals, first=0.05, longest=1))

    def _pages(
        self, limit: int | None, at_once: int | None, **request: Any
    ) -> Iterator[dict[str, Any]]:
        while limit != 0:
            size = limit or at_once
            answer = self._call("query", **request, **({"Limit": size} if size else {}))
            yield from answer["Items"]
            if "LastEvaluatedKey" not in answer:
                return
            request["ExclusiveStartKey"] = answer["LastEvaluatedKey"]
            limit = limit and limit - len(answer["Items"])

    def _call(self, operation: str, **request: Any) -> Any:
        return getattr(client("dynamodb"), operation)(TableName=self._name, **request)


def _range(start: Key, after: str) -> dict[str, Any]:
    partition, prefix = start
    bounds = {":pk": partition, ":low": prefix + (after and after + "!"), ":high": prefix + "~"}
    return {
        "KeyConditionExpression": "pk = :pk AND sk BETWEEN :low AND :high",
        "ExpressionAttributeValues": _encode(bounds)["M"],
        "ConsistentRead": True,
    }


def _condition(condition: ConditionBase | None) -> dict[str, Any]:
    if condition is None:
        return {}
    text, names, values = ConditionExpressionBuilder().build_expression(condition)
    request: dict[str, Any] = {"ConditionExpression": text, "ExpressionAttributeNames": names}
    return request | ({"ExpressionAttributeValues": _encode(values)["M"]} if values else {})


def _key(key: Key) -> dict[str, Any]:
    return {"pk": {"S": key[0]}, "sk": {"S": key[1]}}


def _dump(item: Item) -> dict[str, Any]:
    present = {name: value for name, value in vars(item).items() if value is not None}
    return _key(item.key) | dict(_encode(present | {"v": FORMAT})["M"])


def _load(cls: type[T], item: Mapping[str, Any]) -> T:
    try:
        return build(cls, checked(_decode({"M": item})))
    except TypeError:
        raise Unreadable(f"A stored {cls.__name__.lower()} lacks some of its fields") from None


def _load_or_say_why(cls: type[T], item: Mapping[str, Any]) -> T | Unreadable:
    try:
        return _load(cls, item)
    except Unreadable as error:
        return error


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
