"""Leaves a task at a chosen moment, as a budget does, and reports what the task then did."""

import threading
import time
from typing import NamedTuple
from unittest import mock

import numpy as np
import pytest

from vqls_mps.base import pacing


class Left(Exception):
    pass


class Task(NamedTuple):
    name: str
    signals: np.ndarray
    thread: threading.Thread
    #: Holds something once the task's function has run to its end.
    returned: list


def _recording(tasks):
    real = pacing.run

    def run(name, function):
        def recorded():
            tasks.append(task := Task(name, pacing.signals(), threading.current_thread(), []))
            task.returned.append(function())
            return task.returned[0]

        return real(name, recorded)

    return mock.patch.multiple(pacing, run=run, _POLL=0.001)


def tasks_of(function):
    """The names of the tasks that a call starts."""
    with _recording(tasks := []):
        function()
    return [task.name for task in tasks]


def leave(function, when=lambda task: task.signals[pacing.TOTAL] > 0, meanwhile=lambda: None):
    """Leave the first task for which `when` holds, and see that it ends without finishing."""
    tasks, left = [], []

    def watcher(name, seconds):
        left.extend(task for task in tasks if not task.returned and when(task))
        if left:
            raise Left

    def beat(*progress, real=pacing.beat):
        """Holds a Python loop for its caller, however late that one is to look."""
        real(*progress)
        while any(task.signals is pacing.signals() and when(task) for task in tasks):
            time.sleep(0.001)
            real()

    held = mock.patch.object(pacing, "beat", beat)
    with _recording(tasks), held, pacing.watching(watcher), pytest.raises(Left):
        function()
    meanwhile()
    left[0].thread.join()
    assert not left[0].returned
    return left[0]
