#!/usr/bin/env python3
"""Measures the tile service on loopback: against nginx, against the encoder alone, and overloaded.

Needs Linux, wrk and nginx. Every run lasts --seconds; contenders alternate and the best run counts.
"""

import argparse
import contextlib
import itertools
import json
import os
import resource
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CORES = len(os.sched_getaffinity(0))
OVERLOAD_CACHE_MIB = 32
OVERLOAD_CONNECTIONS = 2000
LOOPBACK = urllib.request.build_opener(urllib.request.ProxyHandler({}))
Tile = tuple[int, int, int]

# Asks for the paths of a file in turn.
CYCLE = """
local requests, at = {}, 0
function init(args)
  for path in io.lines(args[1]) do requests[#requests + 1] = wrk.format(nil, path) end
end
function request() at = at % #requests + 1; return requests[at] end
function done(s)
  local e = s.errors
  local broken = e.connect + e.read + e.write + e.timeout
  print(string.format("%d %d %d %f", s.requests, e.status, broken, s.duration / 1e6))
end
"""

NGINX = """
daemon off; pid {port}.pid; worker_processes {cores}; events {{}}
http {{
  access_log off; sendfile {sendfile}; tcp_nopush on; keepalive_requests 100000000; open_file_cache max=10000;
  client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t; scgi_temp_path t;
  server {{ listen 127.0.0.1:{port} reuseport; root www; }}
}}
"""


@dataclass
class Run:
    """Replies a second: all, and those that succeeded. Then the count of socket errors."""
    rate: float
    good: float
    broken: int


def get(url: str, coding: str = "identity") -> bytes:
    with LOOPBACK.open(urllib.request.Request(url, headers={"Accept-Encoding": coding}), timeout=30) as reply:
        return reply.read()


def metrics(url: str) -> Counter[str]:
    lines = (line.split() for line in get(f"{url}/metrics").decode().splitlines() if line[0] != "#")
    return Counter({name.removeprefix("texkiln_"): int(float(value)) for name, value in lines})


def distinct_tiles(mbtiles: Path) -> dict[Tile, int]:
    """The size of each tile that differs from the rest. The service would encode a repeat only once."""
    with contextlib.closing(sqlite3.connect(f"{mbtiles.resolve().as_uri()}?mode=ro", uri=True)) as db:
        rows = db.execute("SELECT zoom_level, tile_column, tile_row, tile_data FROM tiles LIMIT 2000")
        places = {data: (z, x, 2**z - 1 - row) for z, x, row, data in rows}
    return {place: len(data) for data, place in places.items()}


def build() -> dict[str, str]:
    command = "cargo build --release --bin texkiln --bench tiles --message-format json-render-diagnostics"
    output = subprocess.run(command.split(), cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    built = (json.loads(line) for line in output.splitlines())
    return {item["target"]["name"]: item["executable"] for item in built if item.get("executable")}


@contextlib.contextmanager
def running(*command: object) -> Iterator[subprocess.Popen[str]]:
    with subprocess.Popen([str(part) for part in command], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


class Bench:
    def __init__(self, options: argparse.Namespace, scratch: Path) -> None:
        self.options, self.scratch = options, scratch
        self.programs = build()
        self.tiles = distinct_tiles(options.mbtiles)
        self.missed = False

    def paths(self, format: str, extension: str = "ktx2", extra: str = "") -> list[str]:
        return [f"/tiles/t/{z}/{x}/{y}.{extension}?format={format}{extra}" for z, x, y in self.tiles]

    @contextlib.contextmanager
    def service(self, *flags: str) -> Iterator[tuple[str, int]]:
        command = [self.programs["texkiln"], "serve", f"t={self.options.mbtiles}", "--json"]
        with running(*command, "--listen", "127.0.0.1:0", *flags) as process:
            assert process.stdout
            yield json.loads(process.stdout.readline())["url"], process.pid

    @contextlib.contextmanager
    def nginx(self, sendfile: str) -> Iterator[str]:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        config = self.scratch / f"{sendfile}.conf"
        config.write_text(NGINX.format(cores=CORES, port=port, sendfile=sendfile))
        with running(find("nginx"), "-p", self.scratch, "-c", config, "-e", "stderr"):
            time.sleep(0.5)
            yield f"http://127.0.0.1:{port}"

    def load(self, url: str, paths: list[str], connections: int, delay: float = 0, rounds: int = 1) -> Run:
        script, listing = self.scratch / "cycle.lua", self.scratch / "paths"
        pace = f"function delay() return math.random(0, {round(2000 * delay)}) end" if delay else ""
        script.write_text(CYCLE + pace)
        listing.write_text("\n".join(paths))
        flags = ["-t1", f"-c{connections}", f"-d{self.options.seconds * rounds}s", "--timeout", "30s"]
        output = subprocess.check_output([find("wrk"), *flags, "-s", script, url, "--", listing])
        replies, failed, broken, seconds = map(float, output.splitlines()[-1].split())
        return Run(replies / seconds, (replies - failed) / seconds, int(broken))

    def best(self, *contenders: Callable[[], float]) -> list[float]:
        rounds = [[run() for run in contenders] for _ in range(self.options.rounds)]
        return [max(rates) for rates in zip(*rounds)]

    def report(self, line: str, met: bool) -> None:
        print(line if met else f"{line}  BELOW THE FLOOR", flush=True)
        self.missed |= not met

    def sizes(self, format: str) -> None:
        with self.service() as (url, _):
            for coding in ("identity", "gzip", "zstd"):
                total = sum(len(get(url + path, coding)) for path in self.paths(format))
                print(f"{format} size, {coding}: {total / len(self.tiles):.0f} bytes a tile")

    def cached(self, format: str) -> None:
        paths = self.paths(format)
        with self.service() as (url, _):
            for path in paths:
                file = self.scratch / "www" / path[1:].split("?")[0]
                file.parent.mkdir(parents=True, exist_ok=True)
                file.write_bytes(get(url + path))
            with self.nginx("on") as sending, self.nginx("off") as copying:
                assert get(sending + paths[0]) == get(url + paths[0])
                runs = (lambda at=at: self.load(at, paths, 64).good for at in (url, sending, copying))
                ours, *theirs = self.best(*runs)
        ratio = ours / max(theirs)
        self.report(f"{format} cached: {ours:.0f}/s, nginx {max(theirs):.0f}/s, {ratio:.2f}x", ratio >= 0.5)

    def uncached(self, format: str) -> None:
        def in_process() -> float:
            command = [self.programs["tiles"], self.options.mbtiles, format, str(self.options.seconds)]
            listing = "\n".join(f"{z} {x} {y}" for z, x, y in self.tiles)
            return float(subprocess.check_output(command, input=listing, text=True))

        with self.service("--cache-size", "0") as (url, _):
            ours, alone = self.best(lambda: self.load(url, self.paths(format), 32).good, in_process)
            counts = metrics(url)
        assert counts["cache_hits_total"] == 0 and counts["merged_total"] * 100 < counts["cache_misses_total"]
        ratio = ours / alone
        self.report(f"{format} uncached: {ours:.0f}/s, in process {alone:.0f}/s, {ratio:.0%}", ratio >= 0.7)

    def overload(self, format: str) -> None:
        # Variants of equal cost, which together are many times the cache.
        choices = itertools.product(("ktx2", "ktx", "pvr"), ("clamp", "wrap"), ("keep", "data"), (0, 1))
        query = "&quality={}&edges={}&alpha={}&linear={}"
        paths = [
            path for extension, *rest in choices
            for path in self.paths(format, extension, query.format(self.options.overload_quality, *rest))
        ]
        with self.service("--cache-size", f"{OVERLOAD_CACHE_MIB}M") as (url, pid):
            [before] = self.best(lambda: self.load(url, paths, 32).good)
            with health_checks(url) as waits:
                # A connection rests between requests. The rest shrinks until the rate is ten times.
                for aim in (16, 24, 40, 80):
                    run = self.load(url, paths, OVERLOAD_CONNECTIONS, OVERLOAD_CONNECTIONS / aim / before, 2)
                    if run.rate >= 10 * before:
                        break
            [after] = self.best(lambda: self.load(url, paths, 32).good)
            counts = metrics(url)
            peak = int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
        statuses = [name[-5:-2] for name, count in counts.items() if name.startswith("responses") and count]
        self.report(
            f"{format} overload: {run.rate:.0f}/s is {run.rate / before:.1f}x the steady {before:.0f}/s; "
            f"{run.good:.0f}/s served; statuses {' '.join(statuses)}; {run.broken} socket errors; "
            f"peak {peak:.0f} MiB with a {OVERLOAD_CACHE_MIB} MiB cache; "
            f"slowest of {len(waits)} health checks {1000 * max(waits):.0f} ms; afterwards {after:.0f}/s",
            run.rate >= 10 * before and statuses == ["200", "503"] and not run.broken
            and peak <= OVERLOAD_CACHE_MIB + 256 and max(waits) < 5 and after >= 0.8 * before,
        )


@contextlib.contextmanager
def health_checks(url: str) -> Iterator[list[float]]:
    """Times /health five times a second, on a new connection each time. A failure counts as forever."""
    waits: list[float] = []
    stop = threading.Event()

    def check() -> None:
        while not stop.wait(0.2):
            start = time.monotonic()
            try:
                get(f"{url}/health")
                waits.append(time.monotonic() - start)
            except OSError:
                waits.append(float("inf"))

    thread = threading.Thread(target=check)
    thread.start()
    try:
        yield waits
    finally:
        stop.set()
        thread.join()


def find(program: str) -> str:
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin")
    return path or sys.exit(f"{program} is missing; on Debian, install wrk and nginx-light")


def main() -> int:
    parts = ["sizes", "cached", "uncached", "overload"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mbtiles", type=Path, help="a set of 256-pixel raster tiles")
    parser.add_argument("--formats", nargs="+", default=["bc7", "pvrtc4"])
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument(
        "--overload-quality", default="fast", help="take a slower one if wrk cannot reach ten times the rate"
    )
    parser.add_argument("--seconds", type=int, choices=range(1, 31), default=2, metavar="1..30")
    parser.add_argument("--rounds", type=int, choices=range(1, 11), default=3, metavar="1..10")
    options = parser.parse_args()
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    with tempfile.TemporaryDirectory() as scratch:
        # Started by root, nginx reads as another user.
        os.chmod(scratch, 0o755)
        bench = Bench(options, Path(scratch))
        mean = sum(bench.tiles.values()) / len(bench.tiles)
        print(f"{len(bench.tiles)} distinct tiles of {mean:.0f} bytes on average; {CORES} cores")
        for part, format in itertools.product(options.only, options.formats):
            getattr(bench, part)(format)
    return int(bench.missed)


if __name__ == "__main__":
    sys.exit(main())
