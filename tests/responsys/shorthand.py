import json
from dataclasses import asdict

from elqrelay.responsys import Patience, Pending, Recipient

QUICK = Patience(first=0.005, longest=0.05, total=10, minute=0.3)
ADA, BOB, CY = "ada@example.com", "bob@example.com", "cy@example.com"


def people(*addresses, **fields):
    return [Recipient({"EMAIL_ADDRESS_": address, **fields}) for address in addresses]


def crowd(count):
    return people(*(f"person{number}@example.com" for number in range(count)))


def settle(client, operation, rows, **options):
    """Submit, and poll as another process would: from the stored Pending alone."""
    answer = client.submit(operation, rows, **options)
    if not isinstance(answer, Pending):
        return answer
    stored = json.dumps(asdict(answer))
    assert "@" not in stored
    return QUICK.until(lambda: client.collect(Pending(**json.loads(stored))))


def oks(results):
    return [result.ok for result in results]


def mailed(account):
    return [message.to for message in account.outbox]
