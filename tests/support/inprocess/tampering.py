"""Fails the in-process stack's AWS calls, and reaches its table behind the store's back."""

from elqrelay.store import aws
from tests.support.inprocess.aws import refusal


def fail(stack, times, when):
    """Returns the list of the calls that have been failed."""
    failed = []

    def before(operation, request):
        if len(failed) < times and when(operation, str(request)):
            failed.append(operation)
            reasons = [{"Code": "ThrottlingError"}]
            raise refusal("TransactionCanceledException", operation, CancellationReasons=reasons)

    stack.aws.before_call = before
    return failed


def raw_items(scene, prefix):
    found = aws.client("dynamodb").query(
        TableName="Table",
        KeyConditionExpression="pk = :pk AND begins_with(sk, :sk)",
        ExpressionAttributeValues={":pk": {"S": scene.install}, ":sk": {"S": prefix}},
    )
    return found["Items"]


def put_raw(item):
    aws.client("dynamodb").put_item(TableName="Table", Item=item)
