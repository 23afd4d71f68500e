"""Runs commands in one process under limits on a file's size, which stand in for a full disk.

It prints, as JSON, what each did. It is a process of its own, since a fault here may be a crash.
"""

import gc
import json
import os
import resource
import sys
import tempfile
from pathlib import Path

from click.testing import CliRunner

from cepac.cli import cli


def attempt(arguments, limit_bytes):
    with tempfile.TemporaryDirectory(dir=".") as folder:
        os.chdir(folder)
        tempfile.tempdir = str(Path.cwd())  # so that anything left there is seen too
        unlimited = resource.getrlimit(resource.RLIMIT_FSIZE)
        if limit_bytes is not None:
            resource.setrlimit(resource.RLIMIT_FSIZE, (limit_bytes, unlimited[1]))
        gc.freeze()  # so that the collection below looks only at what this command made
        done = CliRunner().invoke(cli, arguments, catch_exceptions=False)
        gc.collect()
        resource.setrlimit(resource.RLIMIT_FSIZE, unlimited)
        left = {str(path): path.stat().st_size for path in Path().rglob("*")}
        os.chdir("..")
    return {"code": done.exit_code, "out": done.stdout, "err": done.stderr, "left": left}


def attempts(arguments):
    """With room, and then with none, a little, half and nearly all that it takes."""
    whole = attempt(arguments, None)
    largest = max(size for name, size in whole["left"].items() if "." in name)
    limits = (0, min(largest // 20, 8192), largest // 2, largest - 40)
    return [whole, *(attempt(arguments, limit) for limit in limits)]


if __name__ == "__main__":
    sys.dont_write_bytecode = True  # Python would leave it cut short
    print(json.dumps({line: attempts(line.split()) for line in sys.argv[1:]}))
