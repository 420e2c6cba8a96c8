"""Login by certificate: each side proves its key on a challenge that the other chose."""

import secrets

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa, utils

from elqrelay.errors import NotAuthorised


class Handshake:
    """One login's cryptography: RSA with PKCS#1 v1.5 signature padding, and no hash."""

    def __init__(self, private_key: str | None, server_certificate: str | None) -> None:
        self._our_key = _private_key(private_key or "")
        self._server_key = _public_key(server_certificate or "")
        self.challenge = secrets.token_bytes(32)

    def answer(self, proof: bytes, server_challenge: bytes) -> bytes:
        """Check the server's `proof` of our challenge, and only then answer its own."""
        try:
            recovered = self._server_key.recover_data_from_signature(
                proof, padding.PKCS1v15(), utils.NoDigestInfo()
            )
        except (InvalidSignature, ValueError):
            recovered = b""
        if not secrets.compare_digest(recovered, self.challenge):
            raise NotAuthorised("The server did not prove that it owns the server certificate")
        try:
            return self._our_key.sign(server_challenge, padding.PKCS1v15(), utils.NoDigestInfo())
        except ValueError:
            raise NotAuthorised("The server's challenge is too long for the private key") from None


def _private_key(pem: str) -> rsa.RSAPrivateKey:
    try:
        key = serialization.load_pem_private_key(pem.encode(), password=None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise ValueError("The private key must be in PEM form, with no passphrase") from None
    if not isinstance(key, rsa.RSAPrivateKey):
        raise ValueError("The private key must be an RSA key")
    return key


def _public_key(pem: str) -> rsa.RSAPublicKey:
    try:
        key = x509.load_pem_x509_certificate(pem.encode()).public_key()
    except (ValueError, UnsupportedAlgorithm):
        raise ValueError("The server certificate must be in PEM form") from None
    if not isinstance(key, rsa.RSAPublicKey):
        raise ValueError("The server certificate must hold an RSA key")
    return key
