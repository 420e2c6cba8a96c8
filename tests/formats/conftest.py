import json
from base64 import b64decode
from pathlib import Path

import pytest

from elqrelay.store import aws
from tests.support.mocked import mocked_store

RELEASED = sorted(Path(__file__).parent.glob("v?.json"))


@pytest.fixture(params=RELEASED, ids=lambda path: path.stem)
def sample(request):
    """What a release stored. These files are never edited.

    A new format gets a new one, and items that are added to a format go in `v1-<topic>.json`.
    """

    def with_bytes(value):
        return {"B": b64decode(value["B"])} if value.keys() == {"B"} else value

    sample = json.loads(request.param.read_text(), object_hook=with_bytes)
    for added in request.param.parent.glob(f"{request.param.stem}-*.json"):
        sample["items"] |= json.loads(added.read_text(), object_hook=with_bytes)["items"]
    return sample


@pytest.fixture
def store(sample):
    with mocked_store() as store:
        for item in sample["items"].values():
            aws.client("dynamodb").put_item(TableName="table", Item=item)
        for key, data in sample["objects"].items():
            aws.client("s3").put_object(Bucket="bucket", Key=key, Body=data["B"])
        yield store
