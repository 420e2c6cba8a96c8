from urllib.parse import urlencode

import pytest
from hypothesis import given
from hypothesis import strategies as st

from elqrelay.web.signature import is_signed, parse_query, sign

URL = "https://example.com/eloqua/action/create"
SECRET = "test_client_secret"
OAUTH = (
    "oauth_consumer_key=test_client_id&oauth_nonce=1234567&oauth_signature_method=HMAC-SHA1"
    "&oauth_timestamp=1427308921&oauth_version=1.0"
)
ORACLES_VECTORS = [
    f"Special!Character=test@test&AssetName=Campaign+With+Spaces&{OAUTH}"
    "&oauth_signature=WeeqcIooECjp2LEGPlkabKVhkEo%3D",
    f"param1=value1&param2=value2&{OAUTH}&oauth_signature=EYKturXzLWMliisf/K9ySFFtgNo=",
]


@pytest.mark.parametrize("query", ORACLES_VECTORS)
def test_oracles_examples_are_accepted(query):
    assert is_signed("POST", URL, parse_query(query), [SECRET])


@pytest.mark.parametrize("query", ORACLES_VECTORS)
def test_a_change_to_anything_signed_is_refused(query):
    parameters = parse_query(query)
    assert not is_signed("GET", URL, parameters, [SECRET])
    assert not is_signed("POST", URL + "s", parameters, [SECRET])
    assert not is_signed("POST", URL, parameters, ["another"])
    assert not is_signed("POST", URL, parameters, [])
    assert not is_signed("POST", URL, [*parameters, ("extra", "")], [SECRET])


def test_the_order_of_parameters_and_a_default_port_do_not_count():
    parameters = parse_query(ORACLES_VECTORS[0])[::-1]
    assert is_signed("POST", URL.replace(".com", ".com:443"), parameters, [SECRET])


def test_a_plus_in_the_signature_may_arrive_unescaped():
    queries = (sign("GET", URL, {"n": str(n)}, "id", SECRET) for n in range(1000))
    query = next(each for each in queries if "%2B" in each)
    assert is_signed("GET", URL, parse_query(query.replace("%2B", "+")), [SECRET])


@given(st.dictionaries(st.text(min_size=1), st.text(), max_size=5))
def test_any_parameters_survive_signing_in_byte_order(query):
    signed = parse_query(sign("POST", URL, query, "id", SECRET))
    assert signed[: len(query)] == parse_query(urlencode(query)) == list(query.items())
    assert is_signed("POST", URL, signed, ["older", SECRET])
