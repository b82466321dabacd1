"""A web server on loopback that counts its requests, and can hold back the end of a file."""

import contextlib
import mimetypes
import threading
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

ROOT = Path(__file__).parents[2]
GOLDEN = ROOT / "formats" / "golden"
FOLDERS = {"web": ROOT / "out" / "web", "golden": GOLDEN, "tests": ROOT / "tests" / "web"}


class Site(ThreadingHTTPServer):
    """Serves FOLDERS, and `files` by their paths. Nothing may be cached, so every fetch is counted."""

    request_queue_size = 64

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files = {"/": b"<!doctype html>"}
        self.requests = Counter()
        self.held = {}
        self.released = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.released.set()
        self.shutdown()
        self.server_close()

    def fetched(self, suffix):
        return {Path(path).name: count for path, count in self.requests.items() if path.endswith(suffix)}

    def content(self, path):
        folder, _, rest = path[1:].partition("/")
        if folder in FOLDERS and ".." not in rest and (FOLDERS[folder] / rest).is_file():
            return (FOLDERS[folder] / rest).read_bytes()
        return self.files.get(path)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path = unquote(urlsplit(self.path).path)
        self.server.requests[path] += 1
        content = self.server.content(path)
        with contextlib.suppress(ConnectionError):
            if content is None:
                return self.send_error(404)
            kind = "text/html" if path == "/" else mimetypes.guess_type(path)[0]
            self.send_response(200)
            self.send_header("Content-Type", kind or "application/octet-stream")
            self.send_header("Content-Length", len(content))
            self.send_header("Cache-Control", "no-store")
            self.send_header("Access-Control-Allow-Origin", "*")
            self.end_headers()
            start = self.server.held.get(path, len(content))
            self.wfile.write(content[:start])
            if start < len(content):
                self.server.released.wait()
                self.wfile.write(content[start:])

    def log_message(self, *_):
        pass
