"""Hears of every call that a deployed function is about to make, and decides what befalls it."""

import json
import threading
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass
from socketserver import StreamRequestHandler, ThreadingTCPServer

import boto3

LOOPBACK = ("127.0.0.1", "localhost")
KILLS = ("kill before", "kill after")
FAILURES = ("throttle", "lose answer")


@dataclass
class Call:
    function: str
    name: str  # such as "PutItem claim" or "POST /api/bulk/2.0/syncs"
    nth: int  # among this install's calls of that name from that function
    effect: bool  # a write, or a call to a vendor
    host: str  # empty for AWS
    previous: str  # the invocation's last effect, if it has had one
    fault: str = ""
    stranded: str = ""  # the claim that the fault left without a recorded answer

    @property
    def point(self):
        return self.function, self.name, self.nth

    def __str__(self):
        return f"{self.function}: {self.fault} {self.name} #{self.nth}"


class Director(ThreadingTCPServer):
    """`plans[install]` takes a Call, and returns one of the injector's faults or None."""

    daemon_threads = True
    request_queue_size = 64

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Process)
        self.plans = {}
        self.calls = defaultdict(list)
        self.messages = []  # the body of each message that a function has received
        self.doubling = set()  # the installs whose every message is delivered twice
        self.copies = Counter()
        self._copies_due = Counter()
        self._counts = Counter()
        self._lock = threading.Lock()
        self._busy = set()
        self._room = threading.Condition()
        self._sqs = boto3.client("sqs")
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()

    def struck(self, install):
        return [call for call in self.calls[install] if call.fault]

    def wait_for_room(self, room):
        with self._room:
            self._room.wait_for(lambda: len(self._busy) < room)

    def note(self, process, *, busy):
        with self._room:
            (self._busy.add if busy else self._busy.discard)(process)
            self._room.notify_all()

    def decide(self, install, function, name, effect, host, previous):
        with self._lock:
            self._counts[install, function, name] += 1
            call = Call(
                function, name, self._counts[install, function, name], effect, host, previous
            )
            self.calls[install].append(call)
        if host and host not in LOOPBACK:
            call.fault = "refuse"  # even if the app's own guard is broken
        elif plan := self.plans.get(install):
            call.fault = plan(call) or ""
        return call

    def received(self, queue_arn, body):
        with self._lock:
            self.messages.append(body)
            if self._copies_due[body]:
                self._copies_due[body] -= 1
                return
            if not (install := next((each for each in self.doubling if each in body), None)):
                return
            self._copies_due[body] += 1
            self.copies[install] += 1
        url = self._sqs.get_queue_url(QueueName=queue_arn.rpartition(":")[2])["QueueUrl"]
        self._sqs.send_message(QueueUrl=url, MessageBody=body)


class _Process(StreamRequestHandler):
    """One process of one function, for as long as it lives."""

    disable_nagle_algorithm = True

    def handle(self):
        self.server.note(self, busy=True)
        with suppress(ConnectionError):
            for line in self.rfile:
                topic, details = json.loads(line)
                answer = getattr(self, f"_{topic}")(**details)
                self.wfile.write(json.dumps(answer).encode() + b"\n")

    def finish(self):
        self._end()
        super().finish()

    def _end(self):
        self.server.note(self, busy=False)

    def _begin(self, function, messages):
        self.server.note(self, busy=True)
        self._function, self._previous, self._claim = function, "", ""
        for queue_arn, body in messages:
            self.server.received(queue_arn, body)

    def _call(self, install, name, effect, host="", claim=""):
        call = self.server.decide(install, self._function, name, effect, host, self._previous)
        if call.fault not in ("kill before", "throttle"):
            self._previous = name if effect else self._previous
            if claim:
                self._claim = claim if name.endswith("claim") else ""
        # A write to the journal that fails is made again.
        if call.fault in KILLS or (call.fault in FAILURES and not claim):
            call.stranded = self._claim
        return call.fault
