import json

import pytest

from elqrelay import bodies


def nested(depth):
    return (b'{"a":' * depth) + b"1" + (b"}" * depth)


def notification(*items):
    return json.dumps({"items": items}).encode()


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"{", "not JSON"),
        (b"[]", "must be a JSON object"),
        (b'{"a": "\xff"}', "not UTF-8"),
        (b'{"items": [{"a": "\xff"}]}', "not UTF-8"),
        (b'{"items": [{}], "a": "' + b" " * bodies.MAX_BYTES + b'"}', "larger than"),
        (b'{"items": [' + b"1," * 8 + nested(9) + b"]}", "nested"),
        (nested(bodies.MAX_DEPTH + 1), "nested"),
        (nested(100_000), "nested"),
        (b'{"items": [{"Id": ' + nested(bodies.MAX_DEPTH) + b"}]}", "nested"),
        (b" " * (bodies.MAX_BYTES + 1), "larger than"),
        (b'{"items": {}}', "must be a list"),
        (notification(*[{}] * 5001), "5,001 items"),
        (notification(dict.fromkeys(map(str, range(251)), "")), "more than 250 fields"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_body_past_a_limit_is_refused_with_the_cause(body, cause):
    with pytest.raises(bodies.Malformed, match=cause):
        bodies.records(bodies.parse(body))


def test_a_body_at_the_limits_is_accepted():
    assert bodies.parse(nested(bodies.MAX_DEPTH))
    wide = dict.fromkeys(map(str, range(250)), "{[")
    assert len(bodies.records(bodies.parse(notification(wide, *[{}] * 4999)))) == 5000


def test_a_byte_order_mark_or_half_a_character_does_not_cost_the_page():
    body = b'\xef\xbb\xbf{"items": [{"Id": "1", "Name": "\\ud83d"}]}'
    assert bodies.records(bodies.parse(body)) == [{"Id": "1", "Name": "\ud83d"}]


def test_a_guid_has_one_spelling():
    spellings = ("F82D50CD86A94FCAB37E4EC9A98B0339", "f82d50cd-86a9-4fca-b37e-4ec9a98b0339")
    assert {bodies.identifier({"id": each}, "id") for each in spellings} == {spellings[1]}


@pytest.mark.parametrize("value", [None, "", 7, "a#b", "a/b", "x" * 65, "a\n"])
def test_an_id_cannot_reach_into_other_keys(value):
    with pytest.raises(bodies.Malformed, match="install"):
        bodies.identifier({"install": value}, "install")
