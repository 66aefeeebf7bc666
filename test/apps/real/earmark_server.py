"""Runs the real Earmark command on loopback, for tests that drive real clients."""

import itertools
import os
import shlex
import socket
import subprocess
import tempfile
import time
import unittest
import urllib.request
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[3]
COMMAND = shlex.split(os.environ.get("EARMARK_COMMAND") or "node bin/earmark.js")
TIMEOUT = 60

# A proxy from the environment must never see these requests, here or in a child process.
os.environ["no_proxy"] = "*"


class Account(NamedTuple):
    """In the order of mygpoclient's arguments, so that `Client(*account)` never keeps the default host."""

    name: str
    password: str
    url: str


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Server:
    """A context manager; keyword arguments are further settings."""

    def __init__(self, **settings):
        self._folder = tempfile.TemporaryDirectory(prefix="earmark-")
        self._log = Path(self._folder.name, "server.log")
        self._numbers = itertools.count(1)
        self._process = None
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        # Only PATH is inherited, so that a developer's own DATABASE_URL or BASE_URL stays out.
        self._env = {
            "PATH": os.environ["PATH"],
            "HOST": "127.0.0.1",
            "PORT": str(port),
            "DATA_DIR": str(Path(self._folder.name, "data")),
            "DISABLED_FEATURES": "feeds",
            "APPLE_DIRECTORY": "off",
            **settings,
        }

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self._folder.cleanup()

    def start(self):
        with self._log.open("a") as log:
            self._process = subprocess.Popen([*COMMAND, "serve"], cwd=ROOT, env=self._env, stdout=log, stderr=log)
        deadline = time.monotonic() + TIMEOUT
        while self._process.poll() is None and time.monotonic() < deadline:
            try:
                urllib.request.urlopen(f"{self.url}/clientconfig.json", timeout=TIMEOUT).close()
                return
            except OSError:
                time.sleep(0.1)
        self.stop()
        raise RuntimeError(f"Earmark did not start:\n{self._log.read_text()}")

    def stop(self):
        self._process.terminate()
        self._process.wait(TIMEOUT)

    def run(self, *arguments, stdin=""):
        """Runs another command on the server's data, and returns its output."""
        done = subprocess.run(
            [*COMMAND, *arguments], cwd=ROOT, env=self._env, input=stdin, text=True, capture_output=True, timeout=TIMEOUT
        )
        if done.returncode != 0:
            raise RuntimeError(f"earmark {shlex.join(arguments)} failed:\n{done.stderr}")
        return done.stdout

    def add_account(self, password="correct horse: battery"):
        name = f"user{next(self._numbers)}"
        self.run("user", "add", name, "--password-stdin", stdin=f"{password}\n")
        return Account(name, password, self.url)


class ServerTestCase(unittest.TestCase):
    """One server for the class, and a new account for each test."""

    @classmethod
    def setUpClass(cls):
        cls.server = cls.enterClassContext(Server())

    def setUp(self):
        self.account = self.server.add_account()
