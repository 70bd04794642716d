"""S3 servers on loopback: moto, or the real one that FDEPTH_DASK_TEST_S3 names; and a way to it
that fails.
"""

import os
import socket
import subprocess
import sys
import threading
import uuid
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

from helpers import wait_until

from fdepth_dask.support import s3

SECRET = "the-tests-secret"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def answers(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True


@contextmanager
def s3_server():
    """Its address. moto has a process of its own, so that it does not wait for ours."""
    if "FDEPTH_DASK_TEST_S3" in os.environ:
        yield os.environ["FDEPTH_DASK_TEST_S3"]
        return
    port = free_port()
    arguments = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            wait_until(lambda: answers(port))
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


def settings_for(address):
    settings = {"ENDPOINT_URL": address, "ACCESS_KEY_ID": "tester", "SECRET_ACCESS_KEY": SECRET}
    return {f"AWS_{name}": value for name, value in (settings | {"EC2_METADATA_DISABLED": "true"}).items()}


def new_bucket():
    name = f"test-{uuid.uuid4().hex[:8]}"
    s3.request("create_bucket", Bucket=name)
    return f"s3://{name}"


class Relay:
    """Passes requests on to a server. While `answer` is a status, it gives that in the server's place."""

    def __init__(self, address):
        self.target = ("127.0.0.1", urlsplit(address).port)
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"http://127.0.0.1:{self.listener.getsockname()[1]}"
        self.answer = None
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, server = self.listener.accept()[0], socket.create_connection(self.target)
                for ends in ((client, server, True), (server, client, False)):
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, sink, is_request):
        with suppress(OSError), source, sink:
            while content := source.recv(2**16):
                if is_request and self.answer:
                    source.sendall(
                        b"HTTP/1.1 %d No\r\nContent-Length: 0\r\nConnection: close\r\n\r\n" % self.answer
                    )
                    break
                sink.sendall(content)
            sink.shutdown(socket.SHUT_RDWR)
