"""Whether to trust the server's certificate, and our own."""

import fcntl
import hashlib
import ipaddress
import logging
import os
import socket
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509 import verification
from cryptography.x509.oid import ExtendedKeyUsageOID

from streams.sources.interface import SourceError
from streams.sources.opcua.settings import Settings

CERTIFICATE_FILE, KEY_FILE = "opcua-client.der", "opcua-client-key.pem"
_VALID_DAYS = 3650
_KEY_BITS = range(2048, 4097)  # as every policy that is used has it

log = logging.getLogger("monrisk")


class ClientIdentity(NamedTuple):
    certificate: x509.Certificate
    key: Any
    uri: str  # a server refuses a session whose application is not the certificate's
    path: Path

    def remedy(self) -> str:
        """For when a server refuses it. Some can be set to overlook these faults, so they are no error beforehand."""
        first, last = self.certificate.not_valid_before_utc, self.certificate.not_valid_after_utc
        if not first <= datetime.now(UTC) <= last:
            return f"the client's certificate, {self.path}, is out of date: it is for {first:%F} to {last:%F}"
        if self.key.key_size not in _KEY_BITS:
            return f"the key of {self.path} has {self.key.key_size:,} bits, and OPC UA asks for 2,048 to 4,096"
        return f"have it trust the client's certificate, {self.path}"


def fingerprint(certificate: x509.Certificate) -> str:
    return hashlib.sha256(certificate.public_bytes(Encoding.DER)).hexdigest()


def trusted_certificate(settings: Settings, offered: bytes | None) -> x509.Certificate:
    """The server's own, if it is pinned or is issued to this host by the CA. Its issuers may follow it."""
    try:
        own, *issuers = _from_der(offered or b"")
    except ValueError:
        raise SourceError("the server has no certificate that can be read") from None
    pinned = [] if settings.server_certificate is None else _load(settings.server_certificate, "server_certificate")
    if fingerprint(own) in (settings.server_fingerprint, *map(fingerprint, pinned)):
        return own
    why = "is not the one that is pinned" if pinned or settings.server_fingerprint else "is not trusted"
    if settings.ca_file is not None:
        host = urlsplit(settings.address).hostname or ""
        try:
            _verifier(_load(settings.ca_file, "ca_file"), host).verify(own, issuers)
            return own
        except verification.VerificationError as error:
            why = f"is not valid for {host} by ca_file ({str(error).partition(' (encountered')[0][:120]})"
    raise SourceError(
        f"the server's certificate {why}. If the server itself shows this SHA-256 fingerprint, set "
        f'server_fingerprint = "{fingerprint(own)}"; or give server_certificate or ca_file'
    )


def client_identity(settings: Settings) -> ClientIdentity:
    path, key_path = settings.certificate, settings.key
    if path is None or key_path is None:
        path, key_path = settings.folder / CERTIFICATE_FILE, settings.folder / KEY_FILE
        _make_if_missing(path, key_path)
    certificate, key = _load(path, "certificate")[0], _load_key(key_path, settings)
    if not isinstance(key, RSAPrivateKey):
        raise SourceError(f"key: {key_path} is no RSA key, which the security policies need")
    if key.public_key() != certificate.public_key():
        raise SourceError(f"key: {key_path} is not the key of {path}")
    try:
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        return ClientIdentity(certificate, key, names.get_values_for_type(x509.UniformResourceIdentifier)[0], path)
    except (x509.ExtensionNotFound, IndexError):
        raise SourceError(f"certificate: {path} has no URI among its subject's alternative names") from None


def _verifier(authorities: list[x509.Certificate], host: str) -> verification.ServerVerifier:
    """Plants' certificates seldom meet the web's rules for extensions, so only those that matter are demanded."""
    anything, either = verification.ExtensionPolicy.permit_all(), verification.Criticality.AGNOSTIC
    builder = verification.PolicyBuilder().extension_policies(
        ca_policy=anything.require_present(x509.BasicConstraints, either, None),
        ee_policy=anything.require_present(x509.SubjectAlternativeName, either, None),
    )
    try:
        subject: x509.IPAddress | x509.DNSName = x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        subject = x509.DNSName(host)
    return builder.store(verification.Store(authorities)).build_server_verifier(subject)


def _from_der(data: bytes) -> list[x509.Certificate]:
    """One after another. Each begins with a tag, a byte that says that two follow, and its length."""
    certificates: list[x509.Certificate] = []
    while data or not certificates:
        length = 4 + int.from_bytes(data[2:4])
        certificates.append(x509.load_der_x509_certificate(data[:length]))
        data = data[length:]
    return certificates


def _load(path: Path, key: str) -> list[x509.Certificate]:
    try:
        data = path.read_bytes()
        return x509.load_pem_x509_certificates(data) if b"-----BEGIN" in data else _from_der(data)
    except (OSError, ValueError) as error:
        raise SourceError(f"{key}: {path}: {getattr(error, 'strerror', 'is no certificate in PEM or DER')}") from None


def _load_key(path: Path, settings: Settings) -> Any:
    secret = settings.key_password
    try:
        data = path.read_bytes()
        load = serialization.load_pem_private_key if b"-----BEGIN" in data else serialization.load_der_private_key
        return load(data, None if secret is None else secret.get_secret_value().encode())
    except (OSError, ValueError, TypeError, UnsupportedAlgorithm) as error:
        cause = getattr(error, "strerror", "is no key in PEM or DER, or key_password does not fit it")
        raise SourceError(f"key: {path}: {cause}") from None


def _make_if_missing(path: Path, key_path: Path) -> None:
    """Under a lock, since all the sources of a folder share the pair."""
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        if not path.exists():
            _make(path, key_path)
            log.warning("made the OPC UA client certificate %s; have the server trust it", path)
    except OSError as error:
        raise SourceError(f"cannot make {path}: {error.strerror}; give certificate and key") from None
    finally:
        os.close(folder)


def _make(path: Path, key_path: Path) -> None:
    key, host = cert_gen.generate_private_key(), socket.gethostname()
    names: list[x509.GeneralName] = [x509.UniformResourceIdentifier(f"urn:{host}:monrisk"), x509.DNSName(host)]
    certificate = cert_gen.generate_self_signed_app_certificate(
        key, "monrisk", {"organizationName": "monrisk"}, names, [ExtendedKeyUsageOID.CLIENT_AUTH], _VALID_DAYS
    )
    key_path.touch(mode=0o600)
    key_path.chmod(0o600)
    key_path.write_bytes(cert_gen.dump_private_key_as_pem(key))
    unfinished = path.with_suffix(".new")
    unfinished.write_bytes(certificate.public_bytes(Encoding.DER))
    unfinished.replace(path)
