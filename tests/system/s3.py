"""moto's S3 server, behind a wrapper that makes it misbehave."""

import logging
import os
import threading
from contextlib import contextmanager
from uuid import uuid4

import boto3
from moto.moto_server.werkzeug_app import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

from tests.support import as_csv

SECRETS = {
    "AWS_ACCESS_KEY_ID": "dummy-key-4711",
    "AWS_SECRET_ACCESS_KEY": "dummy-secret-4711",
    "AWS_SESSION_TOKEN": "dummy-token-4711",
}


class Server:
    """`fault` may answer a request in the server's place."""

    def __init__(self):
        self.moto = DomainDispatcherApplication(create_backend_app)
        self.fault, self.requests = None, []

    def __call__(self, request, respond):
        self.requests.append((request["REQUEST_METHOD"], request["PATH_INFO"]))
        answer = self.fault and self.fault(request, respond)
        return answer or self.moto(request, respond)


class Bucket:
    def __init__(self, server):
        self.server, self.name = server, uuid4().hex
        self.url = f"s3://{self.name}"
        self.client = boto3.session.Session().client("s3", endpoint_url=server.endpoint)
        self.client.create_bucket(Bucket=self.name)

    def put(self, key, content):
        body = as_csv(content) if isinstance(content, list) else content
        self.client.put_object(Bucket=self.name, Key=key, Body=body)

    def downloads(self):
        return [
            path for method, path in self.server.requests if (method, path[-4:]) == ("GET", ".csv")
        ]


@contextmanager
def running():
    logging.getLogger("werkzeug").setLevel(logging.CRITICAL)
    application = Server()
    listener = make_server("127.0.0.1", 0, application, threaded=True)
    application.endpoint = f"http://127.0.0.1:{listener.port}"
    threading.Thread(target=listener.serve_forever, daemon=True).start()
    yield application
    listener.shutdown()


def new_bucket(server, monkeypatch):
    """Also points every cloud client at the server, with dummy credentials."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    cloud = dict.fromkeys(["AWS_REGION", "AWS_DEFAULT_REGION"], "us-east-1")
    cloud |= {"AWS_ENDPOINT_URL": server.endpoint, "AWS_EC2_METADATA_DISABLED": "true"}
    for name, value in (SECRETS | cloud | {"no_proxy": "127.0.0.1"}).items():
        monkeypatch.setenv(name, value)
    server.fault, server.requests = None, []
    return Bucket(server)


def refusal(respond, status, code):
    respond(status, [("Content-Type", "application/xml")])
    echoed = "".join(f"<Echo>{secret}</Echo>" for secret in SECRETS.values())
    return [f'<?xml version="1.0"?><Error><Code>{code}</Code>{echoed}</Error>'.encode()]
