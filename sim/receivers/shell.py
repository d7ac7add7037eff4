"""What the simulated NanoVNA and tinySA share: a shell that echoes, and prompts with `ch>`."""

from abc import abstractmethod

from .instrument import SimReceiver


class ShellSim(SimReceiver):
    paused = False

    def request_length(self, data: bytes) -> int:
        return data.find(b"\r") + 1

    def answer(self, request: bytes) -> bytes:
        line = request.decode("latin-1").strip()
        return "\r\n".join([line, *self._output(line.split()), "ch> "]).encode("latin-1")

    @abstractmethod
    def _output(self, words: list[str]) -> list[str]: ...
