"""Thorlabs SC10 shutter controller. Its only way to move is a toggle, so the state is read before every try."""

import contextlib
import re

from ivbench_drivers import replies
from ivbench_drivers.driver import Driver, ModelInfo, Setting
from ivbench_drivers.errors import ReplyError
from ivbench_drivers.link import Link
from ivbench_drivers.port import LinkSettings

_ATTEMPTS = 3
_TRAVEL_S = 0.05


class EchoLink(Link):
    """Every command is answered by its echo, any value, and a prompt."""

    identity_query = "id?"

    def _marker(self, number: int) -> tuple[str, str]:
        """A query that the SC10 does not know is echoed too, and changes nothing."""
        query = f"sync{number}?" if number else self.identity_query
        return query, re.escape(query) + "[^>]*>"

    def _identity(self, reply: str) -> str:
        if not (reply and reply.isascii() and reply.isprintable()):
            raise ValueError("expected the name of the instrument")
        return reply

    def _payload(self, command: str, reply: str) -> str:
        match = re.fullmatch(rf"{re.escape(command)}[\r\n]+([^>]*)>", reply)
        if match is None:
            raise ValueError("expected the echo of the command, and a prompt")
        return match[1].strip()


class ThorlabsSC10(Driver):
    info = ModelInfo("Thorlabs SC10")
    identity_pattern = r"SC10"
    link_settings = LinkSettings(termination="\r", serial_termination="\r", prompt=">")
    link_class = EchoLink

    def open(self) -> None:
        self._move(True)

    def close(self) -> None:
        self._move(False)

    def is_open(self) -> bool:
        return not self.link.query("closed?", replies.flag)

    def check_errors(self) -> None:
        if self.link.query("interlock?", replies.flag):
            raise self._error("its interlock is tripped. Close the interlock and turn the key.")

    def _prepare(self) -> None:
        manual = Setting("mode", "mode=1", "mode?", 1)
        if self.is_open():
            self._note("the shutter was found open, and has been closed.", "found_on")
        self._command(manual.command)
        self._confirm(manual)
        self.close()

    def _command(self, command: str) -> None:
        if complaint := self.link.query(command, _complaint):
            raise self._error(f"refused {command!r}: {complaint}. Check the key and the interlock.")

    def _move(self, wanted: bool) -> None:
        with self.link.lock:
            for _ in range(_ATTEMPTS):
                # After a lost reply the toggle may or may not have happened. The next query tells.
                with contextlib.suppress(ReplyError):
                    if self.link.query("ens?", replies.flag) == wanted:
                        break
                    self._command("ens")
            if wanted:
                self.check_errors()
            action = "opening" if wanted else "closing"
            self.link.wait_until(lambda: self.is_open() == wanted, _TRAVEL_S, f"{action} the shutter")


def _complaint(reply: str) -> str:
    if reply and not re.search("error|CMD_", reply, re.IGNORECASE):
        raise ValueError("expected only the prompt")
    return reply
