"""Tests against other people's tools. `.ci/run` installs them; `cargo build` must have run."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def rpl(tmp_path):
    """Runs the command in the test's own folder, and gives what it printed."""

    def run(*arguments):
        command = [ROOT / "target/debug/rpl", *arguments]
        return subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True).stdout

    return run


@pytest.fixture
def browser(tmp_path):
    """Gives a page's document as headless Chromium has it once its scripts have run."""

    def load(page):
        flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
        flags += ["--disable-background-networking", "--disable-component-update"]
        flags += [f"--user-data-dir={tmp_path / 'browser'}", "--dump-dom"]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            flags.append("--no-sandbox")
        command = [shutil.which("chromium"), *flags, (tmp_path / page).as_uri()]
        return subprocess.run(command, check=True, capture_output=True, text=True, timeout=120).stdout

    return load
