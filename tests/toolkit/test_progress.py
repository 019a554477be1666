import io
import sys
import time

import pytest

from mpcore import progress
from mpcore.toolkit import progress_display


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def screen(self):
        """The lines as they look once each carriage return has done its work."""
        lines = []
        for written in self.getvalue().split("\n"):
            line = ""
            for part in written.split("\r"):
                line = part + line[len(part) :]
            lines.append(line.rstrip())
        return lines


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    for name in ("_QUIET_SECONDS", "_TERMINAL_SECONDS", "_LOG_SECONDS"):
        monkeypatch.setattr(progress, name, 0.005)


def wait_for(text):
    for _ in range(2000):
        if text in sys.stderr.getvalue():
            return
        time.sleep(0.005)
    pytest.fail(f"{text!r} was never shown")


def test_terminal_keeps_only_the_printed_lines(monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    monkeypatch.setattr(sys, "stderr", Terminal())
    with progress_display(status="a status that is wider than the terminal") as display:
        wait_for("a status")
        display.print("kept")
        display.update("short")
        wait_for("short")
    assert sys.stderr.screen() == ["kept", ""]
    assert "terminal" not in sys.stderr.getvalue()


def test_log_gains_whole_lines_when_asked(monkeypatch):
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    with progress_display(True, "working"):
        wait_for(" s: working\n")
    assert "\r" not in sys.stderr.getvalue()


@pytest.mark.parametrize(("show", "stream"), [(None, io.StringIO), (False, Terminal)])
def test_display_that_is_not_wanted_is_silent(show, stream, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream())
    with progress_display(show) as display:
        display.print("a line")
        time.sleep(0.03)
    assert sys.stderr.getvalue() == ""
