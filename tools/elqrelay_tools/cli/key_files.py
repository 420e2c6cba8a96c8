"""A certificate or a private key, however it was saved, as the PEM text that the clients take."""

from base64 import b64decode
from contextlib import suppress
from pathlib import Path

from elqrelay_tools.cli.terminal import CommandError

MAX_BYTES = 1_000_000


def read_pem(path: Path, name: str) -> str:
    """Errors call the file by `name`, since what was given as its path may be the key itself."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise CommandError(f"{name} must name a readable file: {error.strerror}.") from None
    if not data:
        raise CommandError(f"{name} names an empty file.")
    if len(data) > MAX_BYTES:
        raise CommandError(f"{name} names a file that is too large for a key or a certificate.")
    if pem := _from_der(data) or _from_text(data):
        return pem
    raise CommandError(
        f"{name} must name a key or a certificate in PEM or DER form, with no passphrase. "
        "`openssl pkcs12 -nodes` converts a .p12 or .pfx file."
    )


def _from_text(data: bytes) -> str | None:
    # PEM is ASCII. UTF-16 and UTF-32 only add zero bytes to it, and a byte-order mark.
    text = data.replace(b"\0", b"").decode("ascii", "ignore").rstrip("\x1a")
    if not "".join(text.split()).isprintable():
        return None
    with suppress(ValueError):
        if pem := _from_der(b64decode(text)):  # It was copied without its first and last lines.
            return pem
    # If this is not PEM, the client that it is for can say best what it wants.
    return "".join(f"{line}\n" for line in map(str.strip, text.splitlines()) if line)


def _from_der(data: bytes) -> str | None:
    from cryptography import x509
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives import serialization
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
    from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

    with suppress(ValueError, x509.InvalidVersion):
        return x509.load_der_x509_certificate(data).public_bytes(Encoding.PEM).decode()
    with suppress(ValueError, TypeError, UnsupportedAlgorithm):
        key = serialization.load_der_private_key(data, password=None)
        # The SFTP client does not read PKCS#8, and Ed25519 has no traditional form.
        is_ed25519 = isinstance(key, Ed25519PrivateKey)
        form = PrivateFormat.OpenSSH if is_ed25519 else PrivateFormat.TraditionalOpenSSL
        return key.private_bytes(Encoding.PEM, form, NoEncryption()).decode()
    return None
