"""A webhook on loopback, for alerts."""

import json
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread
from types import SimpleNamespace

SECRET = "s3cr3t-token"


@contextmanager
def receiving():
    receiver = SimpleNamespace(messages=[], is_down=False)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if not receiver.is_down:
                receiver.messages.append(message)
            self.send_response(500 if receiver.is_down else 200)
            self.end_headers()

        def log_message(self, *_):
            pass

    def news():
        """The titles since it was last asked."""
        titles = [each["title"].removeprefix("hedgescore: ") for each in receiver.messages]
        receiver.messages.clear()
        return titles

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        receiver.url = f"json://user:{SECRET}@127.0.0.1:{server.server_port}/{SECRET}"
        receiver.news = news
        Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield receiver
        finally:
            server.shutdown()
