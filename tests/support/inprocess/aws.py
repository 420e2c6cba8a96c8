"""Stand-ins for the few AWS calls that the store makes. DynamoDB is MiniStack's own."""

import io
import json
import threading
from base64 import b64decode, b64encode
from collections import Counter
from datetime import UTC, datetime
from functools import partial
from itertools import islice

from botocore.exceptions import ClientError
from ministack.services import dynamodb
from sortedcontainers import SortedDict

from tests.support.shortcuts.libraries import quicken_dynamodb
from tests.support.stored import as_text

IN_RANGE = "pk = :pk AND sk BETWEEN :low AND :high"

quicken_dynamodb()


def refusal(code, operation, **more):
    return ClientError({"Error": {"Code": code}, **more}, operation)


class Aws:
    """`client` stands in for boto3's. `requests` counts the calls, by operation."""

    def __init__(self, table, secret, sqs, machines):
        self.requests = Counter()
        self.objects = {}
        self.events = []
        self.run_function = None
        self.before_call = lambda operation, request: None
        self.after_call = lambda service, operation, request, answer: None
        self.send_message = sqs.send_message
        self.change_message_visibility = sqs.change_message_visibility
        self.start_execution = machines.start_execution
        self._lock = threading.RLock()
        self._secret = secret
        self._metadata = {}
        dynamodb.reset()
        self._dynamodb("create_table", **table)

    def client(self, service, **options):
        return _Client(self, service)

    def call(self, service, operation, **request):
        self.before_call(operation, request)
        with self._lock:
            self.requests[operation] += 1
            serve = partial(self._dynamodb, operation) if service == "dynamodb" else None
            answer = None
            try:
                answer = (serve or getattr(self, operation))(**request)
            finally:
                self.after_call(service, operation, request, answer)
            return answer

    def _dynamodb(self, operation, **request):
        if request.get("KeyConditionExpression") == IN_RANGE:
            return _query_range(**request)
        data = json.loads(json.dumps(request, default=lambda raw: b64encode(raw).decode()))
        status, _, body = getattr(dynamodb, f"_{operation}")(data)
        answer = json.loads(body, object_hook=_with_bytes)
        if status != 200:
            raise refusal(answer["__type"].rpartition("#")[2], operation, **answer)
        return answer

    def put_object(self, Key, Body, Metadata, **_):
        self.objects[Key], self._metadata[Key] = Body, Metadata

    def head_object(self, Key, **_):
        return {"Metadata": self._metadata[Key]}

    def get_object(self, Key, **_):
        if Key not in self.objects:
            raise refusal("NoSuchKey", "get_object")
        return {"Body": io.BytesIO(self.objects[Key])}

    def list_objects_v2(self, Prefix, **_):
        return {"Contents": [{"Key": key} for key in self.objects if key.startswith(Prefix)]}

    def delete_objects(self, Delete, **_):
        for each in Delete["Objects"]:
            del self.objects[each["Key"]]

    def encrypt(self, Plaintext, **_):
        return {"CiphertextBlob": Plaintext[::-1]}

    def decrypt(self, CiphertextBlob, **_):
        return {"Plaintext": CiphertextBlob[::-1]}

    def get_secret_value(self, **_):
        created = datetime(2020, 1, 1, tzinfo=UTC)
        return {"SecretString": json.dumps(self._secret), "CreatedDate": created}

    def get_caller_identity(self):
        return {"Arn": "arn:aws:iam::0:user/operator"}

    def invoke(self, FunctionName, Payload):
        answer = self.run_function(FunctionName, json.loads(Payload))
        return {"Payload": io.StringIO(json.dumps(answer))}

    def put_events(self, Entries):
        self.events += [json.loads(each["Detail"]) for each in Entries]
        return {}


class _Client:
    def __init__(self, aws, service):
        self._call = partial(aws.call, service)

    def __getattr__(self, operation):
        return partial(self._call, operation)


def _query_range(TableName, ExpressionAttributeValues, ScanIndexForward=True, **request):
    """MiniStack parses the condition anew for every item of the partition."""
    pk, low, high = (ExpressionAttributeValues[name]["S"] for name in (":pk", ":low", ":high"))
    items = partition(pk, TableName)
    keys = items.irange(low, high, reverse=not ScanIndexForward)
    if last := request.get("ExclusiveStartKey", {}).get("sk", {}).get("S"):
        keys = (key for key in keys if key != last and (key > last) == ScanIndexForward)
    keys = list(islice(keys, request.get("Limit")))
    answer = {
        "Items": json.loads(json.dumps([items[key] for key in keys]), object_hook=_with_bytes)
    }
    if len(keys) == request.get("Limit"):
        answer["LastEvaluatedKey"] = {"pk": {"S": pk}, "sk": {"S": keys[-1]}}
    return answer


def partition(pk, table="Table"):
    """The items as MiniStack holds them, by sort key."""
    partitions = dynamodb._tables[table]["items"]
    if not isinstance(partitions.get(pk), SortedDict):
        partitions[pk] = SortedDict(partitions.get(pk, {}))
    return partitions[pk]


def stored(stack, install):
    """All of an install's items and objects, unpacked and in lower case."""
    partitions = dynamodb._tables["Table"]["items"]
    items = json.dumps([dict(each) for pk, each in partitions.items() if pk.startswith(install)])
    objects = [data for key, data in stack.aws.objects.items() if key.startswith(install)]
    return as_text([json.loads(items, object_hook=_with_bytes), objects])


def _with_bytes(value):
    return {"B": b64decode(value["B"])} if value.keys() == {"B"} else value
