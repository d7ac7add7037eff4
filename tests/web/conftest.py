import threading
from contextlib import ExitStack

import pytest
from endfire.controller import Controller
from endfire.controller.web.server import serving
from endfire.controller.web.work import Files
from serves import Client


class Gate:
    """Holds the bench's thread at one reading or line, so that a test can act in the middle of its work."""

    def __init__(self):
        self.at, self.count, self.reached, self.opened = None, 0, threading.Event(), threading.Event()

    def after(self, more):
        self.at = self.count + more
        self.reached.clear()
        self.opened.clear()

    def passed(self):
        self.count += 1
        if self.count == self.at:
            self.reached.set()
            self.opened.wait(60)


class Traffic(list):
    def __init__(self):
        self.gate = Gate()

    def record(self, line):
        self.append(line)
        self.gate.passed()


@pytest.fixture
def serve(tmp_path):
    """Start a server in this process. Its client also has the `array`, the `traffic` and a `gate`."""
    with ExitStack() as stack:

        def start(profile, **options):
            traffic, gate = Traffic(), Gate()

            def opener(on_reading, **callbacks):
                def watch(reading):
                    on_reading(reading)
                    gate.passed()

                return Controller.open(profile, log=traffic.record, on_reading=watch, **callbacks, **options)

            served = stack.enter_context(serving(opener, 0, Files(tmp_path / "cal.json", tmp_path)))
            stack.callback(gate.opened.set)
            client = Client(served.url)
            client.array, client.traffic, client.gate = served.station.controller, traffic, gate
            return client

        yield start
