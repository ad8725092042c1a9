"""Each test has a ROS domain of its own, and waits for conditions, never for time to pass."""

import itertools
import os
import subprocess
import sys
import threading

import pytest
import rclpy
from processes import FIBONACCI, Process
from rclpy.executors import SingleThreadedExecutor

DOMAINS = itertools.cycle(range(1, 100))


def pytest_sessionstart():
    addresses = subprocess.check_output(["ip", "-oneline", "address"], text=True).splitlines()
    if {line.split()[1] for line in addresses} != {"lo"}:
        pytest.exit("these tests need a network with only loopback; run `hosts/test ros2`", returncode=2)


@pytest.fixture(autouse=True)
def environment(monkeypatch):
    for name in [name for name in os.environ if name.startswith(("ROS_", "RMW_", "FAST"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("ROS_DOMAIN_ID", str(next(DOMAINS)))
    monkeypatch.setenv("AMENT_PREFIX_PATH", sys.prefix)
    # Shared memory would reach outside the network namespace.
    monkeypatch.setenv("FASTDDS_BUILTIN_TRANSPORTS", "UDPv4")


@pytest.fixture
def start(environment, tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path))
    started = []

    def start(*command):
        started.append(Process(command))
        return started[-1]

    yield start
    for process in started:
        process.close()


@pytest.fixture
def run(start, tmp_path):
    """Starts `rpl-ros2` on the texts of a plan and a mapping."""
    numbers = itertools.count()

    def run(plan, mapping, *flags, heading="version = 1\n"):
        stem = tmp_path / f"case{next(numbers)}"
        stem.with_suffix(".rpl").write_text(plan)
        stem.with_suffix(".toml").write_text(heading + mapping)
        return start(os.environ["RPL_ROS2"], stem.with_suffix(".rpl"), stem.with_suffix(".toml"), *flags)

    return run


@pytest.fixture
def server(start):
    process = start(sys.executable, FIBONACCI)
    process.expect("ready")
    return process


@pytest.fixture
def node(start):
    """An rclpy node that spins on another thread."""
    context = rclpy.Context()
    context.init()
    node = rclpy.create_node("test", context=context, enable_rosout=False, start_parameter_services=False)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    done = threading.Event()

    def spin():
        while not done.is_set():
            executor.spin_once(timeout_sec=0.05)

    thread = threading.Thread(target=spin)
    thread.start()
    yield node
    done.set()
    thread.join()
    node.destroy_node()
    context.shutdown()
