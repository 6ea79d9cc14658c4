"""What the processes of one population search must agree on."""

import hashlib
import inspect
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

import optimizers
from jaxarray.errors import InputError
from optimizers import processes, sharding
from optimizers.sharding import Devices


class Processes:
    """The devices of a search. With one process, every method leaves things as they are."""

    def __init__(self, devices: Devices = None) -> None:
        self.devices, self.several = devices, sharding.spans_processes(devices)
        self._pressed = threading.Event()

    def from_first(self, run: "optimizers.Run") -> "optimizers.Run":
        """The first process's run, since it alone reads and writes checkpoints."""
        return processes.from_first(run) if self.several else run

    def require_same(self, mark: bytes) -> None:
        """Refuse to go on unless every process has the same `mark` of its work."""
        if self.several:
            marks = processes.from_each(np.frombuffer(hashlib.sha256(mark).digest(), np.int32))
            if (marks != marks[0]).any():
                raise InputError("the processes differ in their problem or seed; give all the same")

    def gathered(self, run: "optimizers.Run") -> "optimizers.Run":
        """With the whole population in every process."""
        return sharding.gathered(run, self.devices) if self.several else run

    def agree(self, steps: int) -> tuple[int, bool]:
        """The fewest steps that any process asks for, and whether any has had Ctrl-C."""
        if not self.several:
            return steps, False
        asked = processes.from_each(np.array([steps, self._pressed.is_set()], np.int32))
        return int(asked[:, 0].min()), bool(asked[:, 1].any())

    @contextmanager
    def deferring_interrupts(self) -> Iterator[None]:
        """Keeps Ctrl-C for `agree`. A process that left alone would have the others wait."""
        if not self.several or threading.current_thread() is not threading.main_thread():
            yield
            return
        stops = signal.SIGINT, signal.SIGTERM  # the command line treats the two alike
        handlers: dict[int, Any] = {each: signal.getsignal(each) for each in stops}
        raising = [s for s in stops if inspect.unwrap(handlers[s]) is signal.default_int_handler]
        for each in raising:
            signal.signal(each, lambda *_: self._pressed.set())
        try:
            yield
        finally:
            for each in raising:
                signal.signal(each, handlers[each])
