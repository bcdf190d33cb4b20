"""The test broker's guarded listeners, its certificates, its users and their access rules."""

import subprocess

from kafka.admin import (
    ACL,
    ACLFilter,
    ACLOperation,
    ACLPermissionType,
    ACLResourcePatternType,
    ResourcePattern,
    ResourcePatternFilter,
    ResourceType,
)

from tests.support.kafka_admin import admin_of
from tests.support.tools import eventually, free_port, tool

SASL_USERNAME, SASL_PASSWORD = "monrisk", "correct-horse-battery"
LIMITED_USERS = ("worker", "sender", "reader", "creator")
OAUTH_SCOPE = "kafka"
_RESOURCES = {
    "Topic": ResourceType.TOPIC,
    "Group": ResourceType.GROUP,
    "TransactionalId": ResourceType.TRANSACTIONAL_ID,
}


def self_signed(directory, name):
    """A certificate for loopback, and its key."""
    certificate, key = directory / f"{name}.crt", directory / f"{name}.key"
    request = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN={name}"
    command = [tool("openssl"), *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*command, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    return certificate, key


class Security:
    """`sasl_address` demands PLAIN or an unsigned JWT over TLS, and `mutual_address` the client's certificate.

    `LIMITED_USERS` share the password and may do only what `allow` grants. All others may do anything.
    """

    def __init__(self, directory):
        self._directory = directory
        self.sasl_address, self.mutual_address = (f"127.0.0.1:{free_port()}" for _ in range(2))
        self.listeners = [f"SASL_SSL://{self.sasl_address}", f"SSL://{self.mutual_address}"]
        self.certificate, self.key = self_signed(directory, "broker")
        self.client_certificate, self.client_key = self_signed(directory, "client")

    def settings(self):
        store = self._directory / "broker.pem"
        store.write_text(self.key.read_text() + self.certificate.read_text())
        modules, sasl = "org.apache.kafka.common.security", "listener.name.sasl_ssl"
        users = " ".join(f'user_{name}="{SASL_PASSWORD}"' for name in (SASL_USERNAME, *LIMITED_USERS))
        return {
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": store,
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.client_certificate,
            "listener.name.ssl.ssl.client.auth": "required",
            "sasl.enabled.mechanisms": "PLAIN,OAUTHBEARER",
            f"{sasl}.plain.sasl.jaas.config": f"{modules}.plain.PlainLoginModule required {users};",
            f"{sasl}.oauthbearer.sasl.jaas.config": (
                f"{modules}.oauthbearer.OAuthBearerLoginModule required "
                f'unsecuredLoginStringClaim_sub="broker" unsecuredValidatorRequiredScope="{OAUTH_SCOPE}";'
            ),
            # The broker then ends a connection whose token has expired.
            f"{sasl}.oauthbearer.connections.max.reauth.ms": 3_600_000,
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": f"User:ANONYMOUS;User:{SASL_USERNAME};User:CN=client",
        }

    def flags(self, user):
        password = ("--sasl-password", SASL_PASSWORD)
        return ("--broker", self.sasl_address, "--tls-ca", self.certificate, "--sasl-username", user, *password)


def allow(broker, user, permissions):
    """Each is (operation, resource, name), as in ("Read", "Topic", "t"). A name ending in * is a prefix."""
    _change(broker, user, permissions, True)


def revoke(broker, user, permissions):
    _change(broker, user, permissions, False)


def _change(broker, user, permissions, allowed):
    acls, filters = [], []
    for operation, resource, name in permissions:
        kind = ACLResourcePatternType.PREFIXED if name.endswith("*") else ACLResourcePatternType.LITERAL
        pattern = (_RESOURCES[resource], name.removesuffix("*"), kind)
        rule = (f"User:{user}", "*", ACLOperation[operation.replace("Configs", "_Configs").upper()])
        acls.append(ACL(*rule, ACLPermissionType.ALLOW, ResourcePattern(*pattern)))
        filters.append(ACLFilter(*rule, ACLPermissionType.ALLOW, ResourcePatternFilter(*pattern)))
    with admin_of(broker) as admin:
        if allowed:
            assert not admin.create_acls(acls)["failed"]
        else:
            admin.delete_acls(filters)
        eventually(lambda: all(bool(admin.describe_acls(each)[0]) == allowed for each in filters))
