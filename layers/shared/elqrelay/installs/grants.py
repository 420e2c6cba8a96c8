"""Asks Eloqua for tokens with each client secret in force, and explains its refusals."""

from collections.abc import Callable, Sequence

from elqrelay.eloqua import OAuthApp, Tokens
from elqrelay.errors import NotAuthorised

WRONG_SECRET = "2505"

# By the codes in Oracle's guide. For any other, authorising again is all there is to try.
ADVICE = {
    WRONG_SECRET: "Deploy the app with the client secret that AppCloud Developer shows",
    "2506": "Ask Oracle to turn on OAuth 2.0 for this Eloqua site",
    "2507": "Authorise the app as an Eloqua user who may use OAuth 2.0",
    "2508": "Deploy the app with the client id that AppCloud Developer shows",
    "2509": "Give the app the OAuth callback URL that `elqrelay registration` prints",
    "3001": "Enable the Eloqua user, or authorise the app as another",
    "3002": "Deploy the app with a fixed IP address, and add that to the site's IP allow-list",
}


def ask(apps: Sequence[OAuthApp], grant: Callable[[OAuthApp], Tokens]) -> tuple[OAuthApp, Tokens]:
    """The app whose secret worked, and its tokens."""
    refusals = []
    for app in apps:
        try:
            return app, grant(app)
        except NotAuthorised as refusal:
            refusals.append(refusal)
    if not refusals:
        raise NotAuthorised("The app has no client secret", code=WRONG_SECRET)
    # One of two secrets is always wrong, so the other's refusal says more.
    raise next((each for each in refusals if each.code != WRONG_SECRET), refusals[0])


def explain(refusal: NotAuthorised) -> str:
    """Eloqua's code and description, and what to do."""
    said = ": ".join(dict.fromkeys(filter(None, (refusal.code, refusal.detail.rstrip(".")))))
    sentences = [f"{refusal.summary} ({said})" if said else refusal.summary]
    return ". ".join(filter(None, [*sentences, ADVICE.get(refusal.code)]))
