"""A loopback file server with a real one's faults."""

import threading
import zlib
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer, SimpleHTTPRequestHandler
from urllib.parse import unquote


@contextmanager
def running(handler, kind=HTTPServer):
    """Yield the address of a server that answers with this handler."""
    with kind(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@contextmanager
def serving(content, drops=0, ranges=True, kind="application/zip", most=None, later=None, busy=()):
    """Yield the address and the Range of each request.

    The first `drops` replies stop halfway. A range is answered with `most` bytes at the most.
    After the first request, the file is `later` if that is given. Before any of that, it
    answers with each of the statuses `busy`.
    """
    asked, busy = [], list(busy)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if busy:
                self.send_error(busy.pop())
                return
            file = later if later and asked else content
            tag = f'"{zlib.crc32(file)}"'
            asked.append(self.headers["Range"])
            resumes = asked[-1] and ranges and self.headers["If-Range"] in (None, tag)
            start = int(asked[-1][6:-1]) if resumes else 0
            if start >= len(file):
                self.send_response(416)
                self.send_header("Content-Range", f"bytes */{len(file)}")
                self.end_headers()
                return
            body = file[start:][: most if start else None]
            self.send_response(206 if start else 200)
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", str(len(body)))
            self.send_header("ETag", tag)
            if start:
                sent = f"bytes {start}-{start + len(body) - 1}/{len(file)}"
                self.send_header("Content-Range", sent)
            self.end_headers()
            self.wfile.write(body[: len(body) // 2] if len(asked) <= drops else body)

        def log_message(self, *_):
            pass

    with running(Handler) as address:
        yield f"{address}/archive.zip", asked


@contextmanager
def serving_folders(folders):
    """Yield the address of a server that has each folder under its name, and the requests."""
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def translate_path(self, path):
            asked.append(path)
            name, _, file = unquote(path).strip("/").partition("/")
            return str(folders[name] / file)

        def log_message(self, *_):
            pass

    with running(Handler) as address:
        yield address, asked
