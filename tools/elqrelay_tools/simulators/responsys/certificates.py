"""The key pairs of a certificate login, and the RSA operations on its challenges."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.serialization import (
    Encoding,
    NoEncryption,
    PrivateFormat,
)

from .errors import invalid

_KEY_BYTES = 256


@dataclass(frozen=True)
class Certificates:
    """What the account's administrator hands to a client, as PEM text."""

    client_private_key: str
    server_certificate: str


class KeyPairs:
    def __init__(self) -> None:
        self._client = rsa.generate_private_key(65537, 8 * _KEY_BYTES)
        self._server = rsa.generate_private_key(65537, 8 * _KEY_BYTES)

    def for_client(self) -> Certificates:
        name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "Responsys simulator")])
        now, year, public = datetime.now(UTC), timedelta(days=365), self._server.public_key()
        builder = x509.CertificateBuilder(name, name, public, 1, now - year, now + year)
        return Certificates(
            self._client.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()).decode(),
            builder.sign(self._server, hashes.SHA256()).public_bytes(Encoding.PEM).decode(),
        )

    def answer(self, challenge: bytes) -> bytes:
        """Raw RSA with type-1 padding and no hash, which is what Java's Cipher does."""
        if not 0 < len(challenge) <= _KEY_BYTES - 11:
            raise invalid(f"The client challenge must have from 1 to {_KEY_BYTES - 11} bytes")
        block = b"\x00\x01" + b"\xff" * (_KEY_BYTES - 3 - len(challenge)) + b"\x00" + challenge
        key = self._server.private_numbers()
        return pow(int.from_bytes(block), key.d, key.public_numbers.n).to_bytes(_KEY_BYTES)

    def is_answer(self, answer: bytes, challenge: bytes) -> bool:
        key = self._client.public_key()
        try:
            return key.recover_data_from_signature(answer, padding.PKCS1v15(), None) == challenge
        except (InvalidSignature, ValueError):
            return False
