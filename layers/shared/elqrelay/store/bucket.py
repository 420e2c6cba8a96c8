"""The S3 bucket. Every key starts with its install's id, and every object expires."""

from collections.abc import Iterator

from botocore.exceptions import ClientError

from elqrelay.store.aws import client
from elqrelay.store.formats import FORMAT, Unreadable


class Bucket:
    def __init__(self, name: str) -> None:
        self._name = name

    def put(self, install: str, name: str, data: bytes, label: str = "") -> None:
        about = {"v": str(FORMAT)} | ({"label": label} if label else {})
        client("s3").put_object(
            Bucket=self._name, Key=f"{install}/{name}", Body=data, Metadata=about
        )

    def label(self, install: str, name: str) -> str:
        try:
            found = client("s3").head_object(Bucket=self._name, Key=f"{install}/{name}")
        except ClientError as error:
            if error.response["Error"]["Code"] != "404":
                raise
            return ""
        return str(found["Metadata"].get("label", ""))

    def get(self, install: str, name: str) -> bytes:
        try:
            found = client("s3").get_object(Bucket=self._name, Key=f"{install}/{name}")
        except ClientError as error:
            if error.response["Error"]["Code"] != "NoSuchKey":
                raise
            raise Unreadable("The stored records have expired") from None
        return bytes(found["Body"].read())

    def names(self, install: str, prefix: str) -> Iterator[str]:
        request = {"Bucket": self._name, "Prefix": f"{install}/{prefix}"}
        while True:
            found = client("s3").list_objects_v2(**request)
            yield from (each["Key"].partition("/")[2] for each in found.get("Contents", []))
            if not found.get("IsTruncated"):
                return
            request["ContinuationToken"] = found["NextContinuationToken"]

    def delete(self, install: str, name: str) -> None:
        doomed = [{"Key": f"{install}/{name}"}]
        client("s3").delete_objects(Bucket=self._name, Delete={"Objects": doomed})

    def delete_some(self, install: str) -> bool:
        """Delete a batch of an install's objects. False means that none was left."""
        found = client("s3").list_objects_v2(Bucket=self._name, Prefix=f"{install}/")
        doomed = [{"Key": each["Key"]} for each in found.get("Contents", [])]
        if doomed:
            client("s3").delete_objects(Bucket=self._name, Delete={"Objects": doomed})
        return bool(doomed)
