"""Someone for Dodson to tell: a command that keeps what it is given, and a web server on loopback."""

import http.server
import json
import threading
from contextlib import contextmanager


def command_that_keeps(name):
    return f"command = {json.dumps(['sh', '-c', f'cat >> {name}; echo >> {name}'])}\n"


def kept(desk, name):
    file = desk.root / name
    return [json.loads(line) for line in file.read_text().splitlines()] if file.exists() else []


@contextmanager
def listener():
    """Yields its address, and each call's method, path and JSON. A path such as /302 is answered so."""
    calls = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            calls.append((self.command, self.path, json.loads(body) if body else None))
            self.send_response(int(self.path[1:]) if self.path[1:].isdigit() else 204)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        do_GET = do_POST

        def log_message(self, *arguments):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", calls
        finally:
            server.shutdown()
