from base64 import b64encode

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from typer.testing import CliRunner

from elqrelay.intake.feedback.sftp import _private_key
from elqrelay_tools.cli import cli
from elqrelay_tools.cli.key_files import read_pem
from elqrelay_tools.cli.terminal import CommandError
from elqrelay_tools.simulators.responsys import ResponsysSimulator

FORMS = {
    "DER": lambda pem, der: der,
    "bare base64": lambda pem, der: b64encode(der),
    "UTF-8 with a mark": lambda pem, der: pem.encode("utf-8-sig"),
    "UTF-16 from PowerShell": lambda pem, der: pem.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda pem, der: pem.encode("utf-16-be"),
    "indented, under a title": lambda pem, der: f"Zoë\n{pem}".replace("\n", "\n  ").encode(
        "cp1252"
    ),
}


@pytest.fixture(scope="module")
def login():
    with ResponsysSimulator(time_scale=0.005) as simulator:
        account = simulator.add_account("api", "secret")
        issued = account.issue_certificates()
        yield simulator.url, issued.client_private_key, issued.server_certificate


def as_der(key, encryption=None):
    return key.private_bytes(Encoding.DER, PrivateFormat.PKCS8, encryption or NoEncryption())


@pytest.mark.parametrize("form", FORMS)
def test_a_key_and_a_certificate_log_in_however_they_were_saved(login, tmp_path, form):
    url, key, certificate = login
    key_der = as_der(serialization.load_pem_private_key(key.encode(), None))
    certificate_der = x509.load_pem_x509_certificate(certificate.encode()).public_bytes(
        Encoding.DER
    )
    (tmp_path / "key").write_bytes(FORMS[form](key, key_der))
    (tmp_path / "server").write_bytes(FORMS[form](certificate, certificate_der))
    env = {
        "ELQRELAY_TRUSTED_HOSTS": "127.0.0.1",
        "RESPONSYS_LOGIN_URL": url,
        "RESPONSYS_USER": "api",
        "RESPONSYS_PASSWORD": None,
        "RESPONSYS_PRIVATE_KEY_FILE": str(tmp_path / "key"),
        "RESPONSYS_SERVER_CERTIFICATE_FILE": str(tmp_path / "server"),
    }
    result = CliRunner().invoke(cli, ["responsys", "lists"], env=env, catch_exceptions=False)
    assert "CONTACTS" in result.stdout


def test_the_sftp_client_takes_a_der_key_of_each_kind(login, tmp_path):
    rsa = serialization.load_pem_private_key(login[1].encode(), None)
    for key in (rsa, ec.generate_private_key(ec.SECP256R1()), ed25519.Ed25519PrivateKey.generate()):
        (tmp_path / "key").write_bytes(as_der(key))
        read = _private_key(read_pem(tmp_path / "key", "--private-key"))
        public = key.public_key().public_bytes(Encoding.OpenSSH, serialization.PublicFormat.OpenSSH)
        assert public.decode() == f"{read.get_name()} {read.get_base64()}"


@pytest.mark.parametrize(
    "command",
    [
        "responsys connect --login-url http://127.0.0.1",
        "feedback connect --host 127.0.0.1",
    ],
)
def test_a_file_that_holds_no_usable_key_is_refused_with_the_cause(tmp_path, command):
    key, path = ed25519.Ed25519PrivateKey.generate(), tmp_path / "key"
    locked = as_der(key, serialization.BestAvailableEncryption(b"secret"))
    arguments = [*command.split(), "--install=1", "--user=api", f"--private-key={path}"]
    for data, cause in [
        (b"", "empty"),
        (as_der(key)[:-1], "PEM or DER"),
        (locked, "no passphrase"),
        (bytes(2_000_000), "too large"),
    ]:
        path.write_bytes(data)
        with pytest.raises(CommandError, match=f"--private-key .*{cause}"):
            CliRunner().invoke(cli, arguments, catch_exceptions=False)
