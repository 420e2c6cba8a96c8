import subprocess
import sys
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from elqrelay import Reject
from elqrelay_services.phones import mobile_columns


@pytest.mark.parametrize(
    ("typed", "country", "number", "its_country"),
    [
        ("07400 123456", "GB", "447400123456", "GB"),
        ("07400123456", "GB", "447400123456", "GB"),
        ("447400123456", "GB", "447400123456", "GB"),
        ("+44 (0)7400 123-456", "US", "447400123456", "GB"),
        ("(+44) 7400 123456", "", "447400123456", "GB"),
        ("0044 7400 123456", "", "447400123456", "GB"),
        ("0044 7400 123456", "US", "447400123456", "GB"),
        ("011 44 7400 123456", "US", "447400123456", "GB"),
        ("\u202a+44\u00a07400\u2011123456\u202c", "", "447400123456", "GB"),
        ("\uff0b\uff14\uff14 7400 123456", "", "447400123456", "GB"),
        ("'+447400123456", "", "447400123456", "GB"),
        ("(415) 555-2671", "US", "14155552671", "US"),
        ("4155552671", "US", "14155552671", "US"),
        ("1.416.555.2671", "US", "14165552671", "CA"),
        ("(479) 234-5678", "US", "14792345678", "US"),
        ("0151/23456789", "DE", "4915123456789", "DE"),
    ],
)
def test_a_number_is_read_as_people_type_it(typed, country, number, its_country):
    expected = {"MOBILE_NUMBER_": number, "MOBILE_COUNTRY_": its_country}
    assert mobile_columns(typed, country) == expected


@pytest.mark.parametrize(
    ("typed", "country", "reason"),
    [
        (" ", "GB", "There is no mobile number"),
        ("07400 123456", "", r"ambiguous: write it with \+"),
        ("447400123456", "US", r"ambiguous: write it with \+"),
        ("4792345678", "US", r"ambiguous: it could be in US, or start with the country code \+47"),
        ("07400 123456 or 07400 123457", "GB", "a second number"),
        ("07400 123456 / 07400 123457", "GB", "not a valid number"),
        ("415 555 2671 x12", "US", "an extension"),
        ("1-800-FLOWERS", "US", "words"),
        ("4.474E+11", "GB", "words"),
        ("07400 123", "GB", "not a valid number"),
        ("020 7946 0018", "GB", "not a mobile phone's"),
        ("+881 6 123 45678", "", "not a mobile phone's"),
        ("1" * 51, "GB", "longer than 50 characters"),
    ],
)
def test_a_doubtful_number_is_rejected_with_the_reason(typed, country, reason):
    with pytest.raises(Reject, match=reason):
        mobile_columns(typed, country)


@given(st.text("0123456789+ ()-/x") | st.text(), st.sampled_from(["", "US", "GB", "IT"]))
def test_any_text_gives_digits_or_a_rejection(typed, country):
    with suppress(Reject):
        assert mobile_columns(typed, country)["MOBILE_NUMBER_"].isdigit()


def test_loading_the_services_does_not_load_phonenumbers():
    program = "import sys, elqrelay_services; sys.exit('phonenumbers' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
