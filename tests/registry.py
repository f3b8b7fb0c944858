"""A stand-in for a schema registry, on loopback: the routes that heatplan uses, as Confluent documents them."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, said = self.server, self.headers["Authorization"]
        server.asked.append(self.path)
        if server.status != 200 or said != server.authorization:
            # As some proxies do, it quotes the request.
            status, answer = server.status if server.status != 200 else 401, {"message": f"refused: {said}"}
        elif self.path in server.routes:
            status, answer = 200, server.routes[self.path]
        else:
            status, answer = 404, {"error_code": 40403 if self.path.startswith("/schemas/ids/") else 404}
        self.send_response(status, answer.get("message"))
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())

    def log_message(self, *_):
        pass


@contextmanager
def schema_registry(routes, authorization=None, tls=None):
    """Set its `status` to make it fail."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.routes, server.authorization, server.status, server.asked = routes, authorization, 200, []
        server.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
