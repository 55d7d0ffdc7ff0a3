"""Where installed files are."""

from importlib.util import find_spec
from pathlib import Path


def package_folder(name: str) -> Path | None:
    """A package's folder, found without importing it."""
    spec = find_spec(name)
    return Path(spec.origin).parent if spec and spec.origin else None


def shipped_networks() -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parent.parent
    return package / "networks" if (package / "networks").is_dir() else package.parent / "networks"
