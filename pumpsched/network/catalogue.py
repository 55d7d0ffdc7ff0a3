"""The networks that can be named in place of a file. Their data is networks/catalogue.yaml."""

import hashlib
import os
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from pumpsched.errors import InputError
from pumpsched.files.installed import package_folder, shipped_networks
from pumpsched.files.yaml_file import read_yaml

FOLDER_VARIABLE = "PUMPSCHED_NETWORKS"


@dataclass(frozen=True)
class Entry:
    about: str
    file: str
    notice: str = ""
    currency: str = ""
    package: str | None = None
    url: str | None = None
    sha256: str | None = None
    config: dict[str, Any] = field(default_factory=dict)
    level_triggers: dict[str, str] = field(default_factory=dict)
    """The tank that a pump watches in the literature, where that is not the nearest."""

    def find(self) -> Path | None:
        """The file, if it is on this machine."""
        if not self.package and not self.url:
            return shipped_networks() / self.file
        folders = [Path(named)] if (named := os.environ.get(FOLDER_VARIABLE)) else []
        if self.package:
            package, _, inside = self.package.partition("/")
            folders += [found / inside] if (found := package_folder(package)) else []
        for folder in folders:
            if (folder / self.file).is_file():
                return folder / self.file
        cached = _cache_folder() / self.file
        if cached.is_file() and hashlib.sha256(cached.read_bytes()).hexdigest() == self.sha256:
            return cached
        return None

    def fetch(self) -> Path:
        if found := self.find():
            return found
        advice = f"Put {self.file} in a folder and name that folder in {FOLDER_VARIABLE}"
        if not self.url:
            raise InputError(f"{self.file} is missing from {self.package}. {advice}.")
        import pooch

        pooch.get_logger().setLevel("WARNING")
        try:
            return Path(
                pooch.retrieve(self.url, f"sha256:{self.sha256}", self.file, _cache_folder())
            )
        except (OSError, ValueError) as error:
            cause = "its checksum is wrong" if "SHA256" in str(error) else type(error).__name__
            raise InputError(
                f"Could not download {self.url} ({cause}). "
                f"{advice}, or put it in {_cache_folder()}."
            ) from None


@cache
def catalogue() -> dict[str, Entry]:
    entries = read_yaml(shipped_networks() / "catalogue.yaml")
    return {name: Entry(**entry) for name, entry in entries.items()}


def _cache_folder() -> Path:
    from platformdirs import user_cache_path

    return user_cache_path("pumpsched")
