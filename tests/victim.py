"""Runs the real command in a process that suffers a fault at a chosen point."""

import multiprocessing
import os
import resource
import signal
import sys
from pkgutil import resolve_name
from unittest import mock

from elaal.cli import main

# Forked from a server that has only warmed up, a victim starts at once and with no threads.
_processes = multiprocessing.get_context("forkserver")
_processes.set_forkserver_preload([__name__, "tests.victim_warm_up"])


def start(arguments, errors, *, kill_after=None, file_size_limit=None):
    """`kill_after` is a dbt model, or a function as `module:name`. `errors` is a file."""
    victim = _processes.Process(
        target=_suffer, args=([*map(str, arguments)], errors, kill_after, file_size_limit)
    )
    victim.start()
    return victim


def exit_code(victim):
    victim.join(600)
    return victim.exitcode


def _suffer(arguments, errors, kill_after, file_size_limit):
    sys.stderr = errors.open("w")
    mock.patch("elaal.worker.Worker.start").start()  # what it would load is loaded
    if file_size_limit:
        resource.setrlimit(resource.RLIMIT_FSIZE, (file_size_limit, file_size_limit))
    if kill_after and ":" in kill_after:
        _kill_after(kill_after, lambda *_: True)
    elif kill_after:
        _kill_after(
            "dbt.task.run:ModelRunner.execute", lambda _, node, *__: node.name == kill_after
        )
    main(arguments)


def _kill_after(function, is_the_moment):
    original = resolve_name(function)

    def dying(*arguments, **options):
        result = original(*arguments, **options)
        if is_the_moment(*arguments):
            os.kill(os.getpid(), signal.SIGKILL)
        return result

    mock.patch(function.replace(":", "."), dying).start()
