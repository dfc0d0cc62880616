"""The version of the solver's numerics. Cached runs are reused only under the same one."""

# Raise it with any change that can alter the outputs, status or warnings of a deck that was
# accepted. tests/fem_stub/test_numerics.py notices most such changes.
NUMERICS = 2

# The caches of version 1 know it by a digest of the source that it was released with.
_LABELS = {1: "c9e7b8375c0e092acf163f19aa0f918cf6c5a22e1a752856b0e9a080fea9c16f"}


def numerics_label() -> str:
    """What stands for this version in a cache."""
    return _LABELS.get(NUMERICS, f"numerics {NUMERICS}")
