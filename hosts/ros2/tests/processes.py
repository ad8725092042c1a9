"""Talking to other processes: through their pipes, and through topics."""

import queue
import subprocess
import threading
import time
from pathlib import Path

from rclpy.qos import DurabilityPolicy, QoSProfile

FIBONACCI = Path(__file__).with_name("fibonacci_server.py")

# Only a test that fails waits this many seconds.
PATIENCE = 120

# With these, nothing is lost by being sent before the two ends have found each other.
LATCHED = QoSProfile(depth=50, durability=DurabilityPolicy.TRANSIENT_LOCAL)
LATCHED_TOML = 'qos = { durability = "transient-local", depth = 50 }\n'


def until(condition, poke=lambda: None):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        poke()
        time.sleep(0.02)


def listen(node, message_type, topic, qos=LATCHED):
    """A list that grows by each message on the topic."""
    heard = []
    node.create_subscription(message_type, topic, lambda message: heard.append(message), qos)
    return heard


class Process:
    def __init__(self, command):
        pipe = subprocess.PIPE
        self.child = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True)
        self.lines = queue.Queue()
        self.errors = ""
        self.readers = [threading.Thread(target=read) for read in (self.read_output, self.read_errors)]
        for reader in self.readers:
            reader.start()

    def read_output(self):
        for line in self.child.stdout:
            self.lines.put(line.rstrip("\n"))
        self.lines.put(None)

    def read_errors(self):
        for line in self.child.stderr:
            self.errors += line

    def line(self):
        """The next line of output, or None at its end."""
        return self.lines.get(timeout=PATIENCE)

    def expect(self, *lines):
        for line in lines:
            assert self.line() == line

    def say(self, *lines):
        print(*lines, sep="\n", file=self.child.stdin, flush=True)

    def status(self):
        self.child.wait(PATIENCE)
        for reader in self.readers:
            reader.join()
        return self.child.returncode

    def ends(self, *lines, status=0):
        self.expect(*lines, None)
        assert self.status() == status

    def close(self):
        self.child.kill()
        self.status()
        print(self.child.args, self.errors, sep="\n")
