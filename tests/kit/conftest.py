import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from gyro._registry import registry
from gyro_cli.commands import app

PACKAGES = Path(__file__).parent / "packages"


@pytest.fixture(scope="module", autouse=True)
def _installed_plugins_only():
    """Forget the plugin files that other tests have loaded."""
    registry.cache_clear()


@pytest.fixture(scope="session")
def command():
    """Run a gyro command in this process."""
    return lambda *words: CliRunner().invoke(app, list(map(str, words)))


@pytest.fixture(scope="session")
def site(tmp_path_factory, command):
    """A folder with a new scaffold, my-loss; site/ has it and the two packages installed."""
    folder = tmp_path_factory.mktemp("site")
    assert command("new", "plugin", folder / "my-loss").exit_code == 0
    packages = [folder / "my-loss", PACKAGES / "stranger", PACKAGES / "faulty"]
    options = ["--no-index", "--no-build-isolation", "--disable-pip-version-check"]
    install = [sys.executable, "-m", "pip", "install", *options, "--target", folder / "site"]
    subprocess.run([*install, *packages], check=True, timeout=300)
    return folder


@pytest.fixture(scope="session")
def python(site):
    """Run Python in a new process, with the packages of `site` installed unless it is `bare`."""

    def run(*words, bare=False):
        environment = os.environ | ({} if bare else {"PYTHONPATH": str(site / "site")})
        return subprocess.run(
            [sys.executable, *map(str, words)],
            cwd=site,
            env=environment,
            capture_output=True,
            text=True,
            timeout=600,
        )

    return run
