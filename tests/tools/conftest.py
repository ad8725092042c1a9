"""Tests against other people's tools. `.ci/run` installs them; `cargo build` must have run."""

import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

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
    """Opens a page in headless Chromium. An error in its script fails the test."""
    errors = []
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)

        def load(name):
            page = chromium.new_page()
            page.on("pageerror", lambda error: errors.append(error))
            page.goto((tmp_path / name).as_uri())
            return page

        yield load
        chromium.close()
    assert errors == []
