"""The login host: OAuth 2.0, `/id`, and the callback that completes an install."""

from collections.abc import Callable
from typing import Any
from urllib.parse import urlencode, urlsplit

from flask import Blueprint, g, jsonify, redirect, request
from flask.typing import ResponseReturnValue

from elqrelay_tools.simulators.eloqua.appcloud.registration import fill
from elqrelay_tools.simulators.eloqua.refusals import Refusal
from elqrelay_tools.simulators.eloqua.state.eloqua import EloquaState
from elqrelay_tools.simulators.eloqua.state.site import SiteState
from elqrelay_tools.simulators.eloqua.tokens import Grant

SITE_COOKIE = "eloqua_site"


def blueprint(eloqua: EloquaState, pod_url: Callable[[int], str]) -> Blueprint:
    api = Blueprint("login", __name__)

    @api.get("/auth/oauth2/authorize")
    def authorize() -> ResponseReturnValue:
        site = eloqua.sites.get(request.cookies.get(SITE_COOKIE, "")) or eloqua.signed_in
        target = request.args.get("redirect_uri", "")
        # Until the client and its address are known to be good, a failure is a plain 200.
        if request.args.get("client_id") != eloqua.client_id:
            return 'The "client_id" value is not a known client identifier.'
        if not site:
            return "Nobody is signed in."
        callback = eloqua.app.registration.urls["oauth_callback_url"]
        registered = fill(callback, site.parameters(eloqua.client_id))
        if not target.startswith(registered) or "#" in target:
            return 'The "redirect_uri" value doesn\'t start with the client redirect URI.'
        if request.args.get("response_type") != "code":
            answer = {"error": "unsupported_response_type"}
        elif request.args.get("scope", "full") != "full":
            answer = {"error": "invalid_scope"}
        elif site.denies_access:
            answer = {"error": "access_denied"}
        else:
            answer = {"code": eloqua.tokens.code(site.name, target)}
        if "state" in request.args:
            answer["state"] = request.args["state"]
        return redirect(target + ("&" if "?" in target else "?") + urlencode(answer))

    @api.post("/auth/oauth2/token")
    def token() -> ResponseReturnValue:
        client = request.authorization
        if not client or client.username != eloqua.client_id:
            raise _unauthorized("unknown_client_id", 2508, "The client identifier is unknown.")
        if client.password != eloqua.client_secret:
            raise _unauthorized("invalid_client_secret", 2505, "The client secret is wrong.")
        _check_address(g.site)
        grant = _grant(eloqua, token_request())
        if not grant:
            raise Refusal(400, {"error": "invalid_grant"})
        _check_address(eloqua.sites[grant.site])
        return grant.answer()

    @api.get("/id")
    def identify() -> ResponseReturnValue:
        site = g.site
        if not site:
            return jsonify("Not authenticated.")
        base = pod_url(site.pod)
        soap = {
            "standard": "Service",
            "dataTransfer": "DataTransferService",
            "email": "EmailService",
            "externalAction": "ExternalActionService",
        }
        apis = {
            "soap": {key: f"{base}/API/{{version}}/{name}.svc" for key, name in soap.items()},
            "rest": {
                "standard": f"{base}/API/REST/{{version}}/",
                "bulk": f"{base}/API/Bulk/{{version}}/",
            },
        }
        user = {
            "id": site.user_id,
            "username": site.user,
            "displayName": site.user,
            "firstName": "API",
            "lastName": "User",
            "emailAddress": "api.user@example.com",
        }
        return {
            "site": {"id": site.id, "name": site.name},
            "user": user,
            "urls": {"base": base, "apis": apis},
        }

    @api.route("/apps/cloud/admin/install/callback/<install_id>", methods=["GET", "POST"])
    def finish_install(install_id: str) -> ResponseReturnValue:
        for site in list(eloqua.sites.values()):
            if (site.install_id, site.install_guid) == (install_id, request.args.get("guid")):
                site.installed = True
                onward = request.args.get("redirect", "")
                if urlsplit(onward).scheme in ("http", "https"):
                    return redirect(fill(onward, site.parameters(eloqua.client_id)))
                return redirect(f"{eloqua.url}/")
        raise Refusal(404)

    return api


def token_request() -> dict[str, Any]:
    body = request.get_json(silent=True)
    return body if isinstance(body, dict) else request.form.to_dict()


def _grant(eloqua: EloquaState, body: dict[str, Any]) -> Grant | None:
    if body.get("scope", "full") != "full":
        raise Refusal(400, {"error": "invalid_scope"})
    match body.get("grant_type"):
        case "authorization_code":
            return eloqua.tokens.exchange(str(body.get("code")), body.get("redirect_uri"))
        case "password":
            site = eloqua.site_of_user(str(body.get("username")), body.get("password"))
            return eloqua.tokens.issue(site.name) if site else None
        case "refresh_token":
            if not g.site:
                return None
            g.site.count("refreshes")
            keep = g.site.old_access_token_survives
            grant = eloqua.tokens.refresh(body["refresh_token"], keep_old_access=keep)
            if not grant and g.site.refused_refresh_status == 401:
                raise _unauthorized("destroyed_token", 2503, "The refresh token was destroyed.")
            return grant
    raise Refusal(400, {"error": "unsupported_grant_type"})


def _check_address(site: SiteState | None) -> None:
    if site and not site.allows_our_address:
        description = "Failed site IP allow list authorization."
        raise _unauthorized("failed_allowlist_authorization", 3002, description)


def _unauthorized(error: str, code: int, description: str) -> Refusal:
    return Refusal(401, {"error": error, "error_code": code, "error_description": description})
