"""What a stack holds, as text to search for a marker."""

import zlib
from contextlib import suppress

import boto3


def as_text(value):
    """In lower case, with all that is packed in it unpacked."""
    if isinstance(value, bytes):
        with suppress(zlib.error):
            value = zlib.decompress(value)
        return value.decode(errors="replace").lower()
    if isinstance(value, dict | list | tuple):
        return " ".join(map(as_text, value.items() if isinstance(value, dict) else value))
    return str(value).lower()


def table_and_bucket(store):
    s3, bucket = boto3.client("s3"), store.env.bucket
    items = boto3.client("dynamodb").get_paginator("scan").paginate(TableName=store.env.table)
    keys = s3.get_paginator("list_objects_v2").paginate(Bucket=bucket).search("Contents[].Key")
    objects = [(key, s3.get_object(Bucket=bucket, Key=key)["Body"].read()) for key in keys if key]
    return as_text([[page["Items"] for page in items], objects])
