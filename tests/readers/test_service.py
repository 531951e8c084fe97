"""The tile service against OpenSSL, with and without a proxy, and against Prometheus's parser."""

import functools
import http.server
import json
import os
import select
import shutil
import socket
import ssl
import subprocess
import tempfile
import threading
import unittest
import urllib.error
import urllib.request
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from support import ROOT, TEXKILN

TILE = ROOT / "fixtures/map.png"


def get(url: str) -> bytes:
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=60) as reply:
        return reply.read()


class Files(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_: object) -> None:
        pass


class Service(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, self.folder)
        (self.folder / "0/0").mkdir(parents=True)
        shutil.copy(TILE, self.folder / "0/0/0.png")

    def serve(self, source: str, **environment: str) -> str:
        command = [TEXKILN, "serve", f"t={source}", "--listen", "127.0.0.1:0", "--json"]
        process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env={**os.environ, **environment}
        )
        self.addCleanup(process.communicate)
        self.addCleanup(process.kill)
        assert process.stdout
        return json.loads(process.stdout.readline())["url"]

    def certificate(self, name: str) -> str:
        """Makes a self-signed certificate for loopback, with its key in the same file."""
        path = str(self.folder / name)
        request = (
            "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test "
            "-addext subjectAltName=IP:127.0.0.1,DNS:tiles.test -addext basicConstraints=CA:FALSE"
        )
        subprocess.run([*request.split(), "-keyout", path, "-out", path], capture_output=True, check=True)
        return path

    def run_server(self, server: http.server.HTTPServer) -> int:
        threading.Thread(target=server.serve_forever).start()
        self.addCleanup(server.server_close)
        self.addCleanup(server.shutdown)
        return server.server_port

    def https_upstream(self, certificate: str) -> int:
        """Serves the folder, and gives the port."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(certificate)
        upstream = http.server.HTTPServer(("127.0.0.1", 0), functools.partial(Files, directory=self.folder))
        upstream.socket = context.wrap_socket(upstream.socket, server_side=True)
        return self.run_server(upstream)

    def test_https_goes_through_a_proxys_tunnel(self) -> None:
        own = self.certificate("own.pem")
        port, asked = self.https_upstream(own), []

        class Proxy(Files):
            def do_CONNECT(self) -> None:
                asked.append(self.path)
                self.send_response(200)
                self.end_headers()
                with socket.create_connection(("127.0.0.1", port)) as far:
                    other = {self.connection: far, far: self.connection}
                    while ready := select.select(list(other), [], [], 60)[0]:
                        if not (data := ready[0].recv(65536)):
                            break
                        other[ready[0]].sendall(data)

        proxy = self.run_server(http.server.ThreadingHTTPServer(("127.0.0.1", 0), Proxy))
        variables = {"SSL_CERT_FILE": own, "HTTPS_PROXY": f"127.0.0.1:{proxy}", "NO_PROXY": ""}
        url = self.serve("https://tiles.test/{z}/{x}/{y}.png", **variables)
        self.assertEqual(get(f"{url}/tiles/t/0/0/0"), TILE.read_bytes())
        self.assertEqual(asked, ["tiles.test:443"])

    def test_an_https_upstream_must_be_trusted(self) -> None:
        own, other = self.certificate("own.pem"), self.certificate("other.pem")
        template = f"https://127.0.0.1:{self.https_upstream(own)}/{{z}}/{{x}}/{{y}}.png"

        self.assertEqual(get(f"{self.serve(template, SSL_CERT_FILE=own)}/tiles/t/0/0/0"), TILE.read_bytes())
        with self.assertRaises(urllib.error.HTTPError) as refusal:
            get(f"{self.serve(template, SSL_CERT_FILE=other)}/tiles/t/0/0/0")
        self.assertEqual(refusal.exception.code, 502)
        self.assertIn("certificate", json.load(refusal.exception)["message"])

    def test_metrics_parse_and_count(self) -> None:
        url = self.serve(str(self.folder))
        for _ in range(3):
            get(f"{url}/tiles/t/0/0/0.pvr")
        families = list(text_string_to_metric_families(get(f"{url}/metrics").decode()))
        self.assertEqual({family.type for family in families}, {"counter", "gauge", "histogram"})
        values = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
        self.assertEqual(values["texkiln_responses_total", "200"], 3)
        self.assertEqual(values["texkiln_request_seconds_bucket", "+Inf"], 3)
        self.assertEqual(values["texkiln_cache_hits_total",], 2)
        self.assertEqual(values["texkiln_encodes_total", "cpu"], 1)
