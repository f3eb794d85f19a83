"""Where gpuqap keeps what it can make or fetch again."""

import functools
import hashlib
import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """Return the folder GPUQAP_CACHE, or else the user's cache folder. It may not exist yet."""
    if chosen := os.environ.get("GPUQAP_CACHE"):
        return Path(chosen).expanduser()
    return platformdirs.user_cache_path("gpuqap", appauthor=False)


@functools.cache
def source_hash() -> str:
    """Return a name that changes whenever any kernel's source does."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
