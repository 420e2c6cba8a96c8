import pytest

from elqrelay.store.environment import DAY


@pytest.mark.parametrize(("days", "sent"), [(29, 2), (31, 5), (91, 5)])
def test_a_send_key_lasts_the_retention_and_takes_or_drops_a_message_whole(scene, days, sent):
    addresses = [f"{n}@example.com" for n in range(3)]
    scene.queue_send(*addresses[:2], idempotency_key="same")
    scene.stack.settle()
    scene.stack.clock.skip(days * DAY)
    scene.queue_send(*addresses, idempotency_key="same")
    scene.stack.settle()
    assert len(scene.sent) == sent
