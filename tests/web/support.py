import io
import json
import subprocess
import sys
import zipfile

from tests.support import DATA

BASE_PATH = DATA / "networks" / "base.inp"
BASE = BASE_PATH.read_bytes()


def upload(data, name):
    return io.BytesIO(data), name


def repeat(archive, folder):
    """Unpack config.zip and search again from the command line. Returns its result.json."""
    zipfile.ZipFile(archive).extractall(folder)
    command = [sys.executable, "-m", "pumpsched", "optimize", "config.yaml", "--out", "again"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode in (0, 1), done.stderr
    return json.loads((folder / "again" / "result.json").read_bytes())
