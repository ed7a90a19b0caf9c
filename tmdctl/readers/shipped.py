"""The models and the record that come with the package."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
FOLDER = _PACKAGE / "models" if (_PACKAGE / "models").is_dir() else _PACKAGE.parent / "models"  # a wheel, or a checkout


def names(suffix: str) -> list[str]:
    return sorted(path.stem for path in FOLDER.glob(f"*{suffix}"))


def shipped(path: Path, suffix: str) -> Path:
    """The shipped file of that name, unless the user has a file there."""
    return FOLDER / f"{path}{suffix}" if str(path) in names(suffix) and not os.path.isfile(path) else path
