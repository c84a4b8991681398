"""Imports the formats' own libraries, which are an extra of the package."""

import importlib
from pathlib import Path
from typing import Any


def library(name: str, path: Path) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(
            f'{path} needs the package {error.name or name}: pip install "syncbound[recordings]"'
        ) from None
