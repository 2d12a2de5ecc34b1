import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from support import SAMPLE

# For tools/, which is not installed. It goes last, so that the installed package is the one tested.
sys.path.append(str(Path(__file__).resolve().parent.parent))

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A new working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def command(folder):
    """Runs an installed command in that folder, and holds it to its exit status."""

    def run(name, *arguments, stdin="", status=0, environment=None, **options):
        done = subprocess.run(
            [Path(sys.executable).with_name(name), *map(str, arguments)],
            input=stdin if isinstance(stdin, bytes) else stdin.encode(),
            capture_output=True,
            timeout=240,
            env={**os.environ, **(environment or {})},
            **options,
        )
        done.data, done.stdout = done.stdout, done.stdout.decode(errors="replace")
        done.stderr = done.stderr.decode()
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run


@pytest.fixture
def sample(folder):
    """The path of tests/helpers/sample.dl, copied to p.dl in the working folder."""
    path = Path("p.dl")
    path.write_bytes(SAMPLE.read_bytes())
    return path
