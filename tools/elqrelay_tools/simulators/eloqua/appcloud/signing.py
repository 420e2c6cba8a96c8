"""OAuth 1.0a signing, as the guide's "Validating a call signature" works it through."""

import base64
import hmac
import itertools
import random
import time
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

_nonces = itertools.count(random.randrange(9_000_000))


def sign(
    method: str,
    url: str,
    client_id: str,
    client_secret: str,
    *,
    timestamp: int | None = None,
    nonce: int | None = None,
) -> str:
    """The URL with the OAuth parameters appended. The body takes no part."""
    oauth = {
        "oauth_consumer_key": client_id,
        "oauth_nonce": nonce or 1_000_000 + next(_nonces) % 9_000_000,
        "oauth_signature_method": "HMAC-SHA1",
        "oauth_timestamp": timestamp or int(time.time()),
        "oauth_version": "1.0",
    }
    url += ("&" if "?" in url else "?") + urlencode(oauth)
    parts = urlsplit(url)
    host = parts.netloc.removesuffix(":443" if parts.scheme == "https" else ":80")
    pairs = parse_qsl(parts.query, keep_blank_values=True)
    # Eloqua sorts names ignoring case, where RFC 5849 sorts by bytes.
    pairs.sort(key=lambda pair: (pair[0].lower(), pair[1]))
    chunks = (method, f"{parts.scheme}://{host}{parts.path}", urlencode(pairs, quote_via=quote))
    message = "&".join(quote(chunk, safe="") for chunk in chunks)
    digest = hmac.digest(f"{client_secret}&".encode(), message.encode(), "sha1")
    return f"{url}&oauth_signature={quote(base64.b64encode(digest), safe='')}"
