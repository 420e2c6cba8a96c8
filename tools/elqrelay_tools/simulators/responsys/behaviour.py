"""The points that Oracle's guides and the recorded traffic leave open."""

from dataclasses import dataclass
from typing import Literal


@dataclass(slots=True)
class Behaviour:
    """One account's switches. A default is the plausible reading that is hardest on a client."""

    # Under REPLACE_ALL, a row with no permission status of its own takes the rule's default.
    default_permission_overwrites: bool = True
    # A promotional message to an opted-out member fails, or is answered as a success and dropped.
    opted_out: Literal["refused", "skipped"] = "refused"
    transactional_ignores_opt_out: bool = True
    sms_without_country: Literal["refused", "skipped"] = "skipped"
    # A malformed row in a merge-and-send fails the request with nothing sent, fails the request
    # after the good rows have gone out, or fails alone.
    malformed_row: Literal["fails_request", "fails_after_sending", "fails_alone"] = "fails_request"
    duplicate_keys_refused: bool = True
    # A row that matches several members sends to each and gives a result for each, or fails.
    several_matches: Literal["each", "refused"] = "each"
    unescaped_json_refused: bool = True
    empty_optional_data_refused: bool = True
    # Oracle's FAQ has the gateway hang up on a body over 10 MB; the alternative is a 400.
    oversize_hangs_up: bool = True

    throttle_status: Literal[400, 401, 429] = 401
    sliding_window: bool = False
    capacity_status: int = 500

    expired_token: Literal[
        "TOKEN_EXPIRED", "INVALID_TOKEN", "AUTHENTICATION_FAILED", "UNEXPECTED_EXCEPTION"
    ] = "TOKEN_EXPIRED"
    refresh_revokes_token: bool = True
    lockout_after: int = 5

    # Listings come under "items", as Oracle's REST reference has it, and not as public clients do.
    listings_under_items: bool = False
    # An extension is listed as {"name", "folderName"}, not under "profileExtension".
    flat_extension_listing: bool = False
    campaign_listing_refused: bool = False
    ratelimit_envelope: str | None = None

    # None puts a result where the guide's sample for that kind of request has it.
    async_result_key: Literal["response", "responseMessage"] | None = None
    async_stray_spaces: bool = True
    # A request that is still queued is polled with an errorCode, and not with a message.
    progress_as_error: bool = True
    # The guide gives only merge-and-send an asynchronous form.
    async_send_only: bool = False
    report_error_status: Literal[200, 400] = 200
    # In a report that was cut short, rowCount counts the rows that were left out too.
    report_counts_all_rows: bool = False

    max_sessions: int = 10
    soap_padded_faults: bool = True
    launch_seconds: float = 2
