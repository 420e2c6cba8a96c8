"""SQS and Lambda's reading of it: one message an invocation, delivered again until it works."""

import time
from functools import partial
from itertools import count

HIDDEN_FOR = 720


class Killed(BaseException):
    """Raise this in a function to end it as a timeout or a lack of memory would."""


class Queues:
    """`readers` gives each queue's function. `failures` lists the deliveries that failed."""

    def __init__(self, readers, receives, clock, invoke):
        self.dead_letters = []
        self.failures = []
        self._readers = readers
        self._receives = receives
        self._clock = clock
        self._invoke = invoke
        self._numbers = count(1)
        self._hidden_for = {}

    def send_message(self, QueueUrl, MessageBody, DelaySeconds=0, **_):
        if QueueUrl not in self._readers:
            self.dead_letters.append(MessageBody)
            return {}
        id = str(next(self._numbers))
        record = {"messageId": id, "receiptHandle": id, "body": MessageBody}
        record["attributes"] = {"SentTimestamp": str(int(time.time() * 1000))}
        self._clock.after(DelaySeconds, partial(self._deliver, QueueUrl, record, 1))
        return {"MessageId": id}

    def change_message_visibility(self, QueueUrl, ReceiptHandle, VisibilityTimeout):
        self._hidden_for[QueueUrl, ReceiptHandle] = VisibilityTimeout

    def _deliver(self, queue, record, number):
        if number > self._receives[queue]:
            self.dead_letters.append(record["body"])
            return
        record["attributes"]["ApproximateReceiveCount"] = str(number)
        event = {"Records": [record | {"eventSource": "aws:sqs"}]}
        try:
            failed = self._invoke(self._readers[queue], event)["batchItemFailures"]
        except Killed:
            failed = True
        if failed:
            self.failures.append(record["body"])
            wait = self._hidden_for.pop((queue, record["receiptHandle"]), HIDDEN_FOR)
            self._clock.after(wait, partial(self._deliver, queue, record, number + 1))
