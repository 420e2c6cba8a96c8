"""Runs a module, and ends its process group if the parent dies without doing so."""

import os
import runpy
import signal
import sys
import threading


def _watch() -> None:
    while os.read(0, 1):  # the pipe closes when the parent ends, however it ends
        pass
    os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    threading.Thread(target=_watch, daemon=True).start()
    sys.argv.pop(0)
    runpy.run_module(sys.argv[0], run_name="__main__")
