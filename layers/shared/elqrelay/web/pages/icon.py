"""The app's icon, in the sizes that Eloqua's forms ask for, and as a content block."""

from base64 import b64encode
from importlib.resources import files

from elqrelay.store import Store
from elqrelay.web.requests import HttpError, Request, Response, respond

NAMES = ("16.png", "32.png", "96.png", "block.png")


def show(store: Store, request: Request) -> Response:
    if (name := request.path_parameters["name"]) not in NAMES:
        raise HttpError(404, f"The icons are {', '.join(NAMES)}.")
    image = b64encode(files(__package__).joinpath("icons", name).read_bytes()).decode()
    response = respond(200, image, cache_control="public, max-age=86400")
    response["headers"]["content-type"] = "image/png"
    return response | {"isBase64Encoded": True}
