"""A web server with one file, which tests can make misbehave."""

import threading
from hashlib import sha256
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        site = self.server
        site.requests.append((self.path, self.headers))
        if site.fault:
            return site.fault(self)
        if not site.file.exists():
            return self.answer(404)
        body = site.file.read_bytes()
        headers = site.validators(body)
        conditions = {self.headers["If-None-Match"], self.headers["If-Modified-Since"]}
        return (
            self.answer(304)
            if conditions & {*headers.values()}
            else self.answer(200, body, headers)
        )

    def answer(self, status, body=b"", headers=None):
        self.server.statuses.append(status)
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | (headers or {})).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class Website(ThreadingHTTPServer):
    """`fault` answers in the server's place. `validators` gives the headers that name a body."""

    def __init__(self, file, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.file, self.fault, self.requests, self.statuses = file, None, [], []
        self.validators = lambda body: {"ETag": f'"{sha256(body).hexdigest()}"'}
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}/live.json"
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
