"""Starts the watcher, then the `sitecustomize` that this one hides. Any Python can run it."""

import os
import sys

if __name__ == "sitecustomize":
    if hasattr(sys, "addaudithook"):  # from Python 3.8
        __import__("rsfem_watcher").install()
    _marker = "rsfem_watcher.py"
    sys.path[:] = [x for x in sys.path if not os.path.isfile(os.path.join(x, _marker))]
    _this = sys.modules.pop(__name__)
    try:
        __import__(__name__)
    except ImportError as error:
        if getattr(error, "name", __name__) != __name__:
            raise
    finally:
        sys.modules.setdefault(__name__, _this)
