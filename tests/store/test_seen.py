import random
from unittest import mock

from elqrelay.store.environment import DAY
from elqrelay.store.pages import Page


def test_an_executions_ids_are_read_at_a_cost_that_does_not_grow(scene):
    dice, seen, read, expected = random.Random(1), scene.stack.store.seen, [], set()
    pages = [
        Page(install=scene.install, instance="s", execution="1", page=f"{n}") for n in range(60)
    ]
    offered = [{str(dice.randrange(1, 2000)) for _ in range(50)} for _ in pages]
    won = []
    with mock.patch.object(scene.stack.aws, "after_call") as after:
        for page, ids in zip(pages, offered, strict=True):
            after.reset_mock()
            won.append(seen.claim(page, ids))
            read.append(sum(len((c.args[3] or {}).get("Items", ())) for c in after.call_args_list))
            assert won[-1] == ids - expected
            expected |= ids
    assert max(read) <= 8
    for lapse in (0, 2 * DAY):  # by then the bucket may have lost the summary
        scene.stack.clock.skip(lapse)
        assert [seen.claim(page, ids) for page, ids in zip(pages, offered, strict=True)] == won
