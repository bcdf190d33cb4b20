"""An OAuth token endpoint on loopback, which gives the unsigned JWTs that the test broker takes."""

import base64
import json
import ssl
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote_plus

from tests.support.security import OAUTH_SCOPE, SASL_USERNAME

CLIENT_ID, CLIENT_SECRET = "plant:1", "s3cr3t+/ é"


def jwt(lifetime_s, scope=OAUTH_SCOPE):
    claims = {"sub": SASL_USERNAME, "iat": time.time() - 1, "exp": time.time() + lifetime_s, "scope": scope}
    parts = (base64.urlsafe_b64encode(json.dumps(each).encode()).decode() for each in ({"alg": "none"}, claims))
    return "".join(f"{part.rstrip('=')}." for part in parts)


class Endpoint(ThreadingHTTPServer):
    """`answer`, a status and a body, replaces what it would say. It says nothing while `held` is held."""

    def __init__(self, lifetime_s):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.lifetime_s, self.delay_s, self.answer = lifetime_s, 0, None
        self.requests, self.issued, self.held = 0, [], threading.Lock()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.requests += 1
        with self.server.held:
            time.sleep(self.server.delay_s)
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        status, body = self.server.answer or self._decide(form)
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

    def _decide(self, form):
        given = base64.b64decode(self.headers["Authorization"].removeprefix("Basic ")).decode()
        client, secret = map(unquote_plus, given.split(":"))
        if (client, secret, form["grant_type"]) != (CLIENT_ID, CLIENT_SECRET, ["client_credentials"]):
            return 401, {"error": "invalid_client", "error_description": f"{secret} is wrong"}
        token = jwt(self.server.lifetime_s, form.get("scope", ["nothing"])[0])
        self.server.issued.append(token)
        return 200, {"access_token": token, "token_type": "Bearer", "expires_in": self.server.lifetime_s}

    def log_message(self, *_):
        pass


@contextmanager
def token_endpoint(lifetime_s=3600, certificate=None, key=None):
    with Endpoint(lifetime_s) as server:
        if certificate is not None:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate, key)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        server.url = f"{'https' if certificate else 'http'}://127.0.0.1:{server.server_port}/token"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
