"""Snakemake, started again and again from one process, since imports take most of a short run.

Each line of the input asks for a run, and each line of the output is its exit status. The package
is not imported here, so every run loads its own copy of the source.
"""

import gc
import json
import os
import sys
from importlib import import_module

gc.set_threshold(20_000)


def forked_request():
    """Returns only in a child process."""
    for line in sys.stdin:
        if (child := os.fork()) == 0:
            return json.loads(line)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
    sys.exit()


def serve():
    from snakemake.cli import get_argument_parser, main

    get_argument_parser()  # which imports every plugin
    for library in ("snakemake.workflow", "jsonschema", "h5py", "scipy.sparse", "scipy.linalg"):
        import_module(library)
    gc.freeze()

    request = forked_request()
    os.setsid()
    os.chdir(request["folder"])
    os.environ.clear()
    os.environ.update(request["env"])
    sys.path[0], sys.argv[1:] = os.environ["PYTHONPATH"], request["arguments"]
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    output = os.open(request["output"], os.O_WRONLY | os.O_APPEND)
    for stream in (1, 2):
        os.dup2(output, stream)
    main()


if __name__ == "__main__":
    serve()
