"""Have the C library keep freed memory for a run's next arrays."""

import ctypes
import os
import platform

# From malloc.h.
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8
_SETTINGS = {_TRIM_THRESHOLD: 256 * 2**20, _MMAP_THRESHOLD: 32 * 2**20, _ARENA_MAX: 1}


def keep_freed_memory() -> None:
    """Fresh pages cost as much as the sums done in them, and an arena for each thread wastes those freed."""
    is_tuned = any(name.startswith(("MALLOC_", "GLIBC_TUNABLES")) for name in os.environ)
    if platform.system() != "Linux" or is_tuned:
        return
    if tune := getattr(ctypes.CDLL(None), "mallopt", None):
        for setting, value in _SETTINGS.items():
            tune(setting, value)
