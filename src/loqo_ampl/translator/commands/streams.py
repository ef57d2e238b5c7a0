"""Where a script's output goes, and where `read` takes its values from.

Every file that a script writes or removes is named by the script, and goes through `named_path`.
The fuzzer replaces that function to check this, so other modules call it as `streams.named_path`.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal, TextIO

from loqo_ampl.translator.instance.values import Fault
from loqo_ampl.translator.syntax.lexer import DATA, Lexer, SourceFile, Token, open_source

STANDARD_INPUT = "-"


class ScriptExit(Exception):
    """Ends the run early."""

    def __init__(self, status: int) -> None:
        self.status = status


def named_path(name: str) -> str:
    if not name or "\0" in name:
        raise Fault(f"{name!r} is no file name")
    return name


@contextmanager
def writing(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Fault(f"cannot write {name!r}: {error.strerror}") from None


def _opened(path: str, mode: Literal["a", "w"]) -> TextIO:
    return open(path, mode, encoding="utf-8", errors="replace")


class Streams:
    def __init__(self, ends_with_reader: bool) -> None:
        """With `ends_with_reader`, the script ends once no one reads its standard output."""
        self._ends_with_reader = ends_with_reader
        self._outputs: dict[str, TextIO] = {}
        self._inputs: dict[str, Lexer] = {}
        self.target: TextIO | None = None  # of the command that is running, if it is redirected

    def write(self, text: str) -> None:
        (self.target or sys.stdout).write(text)
        if self._ends_with_reader and getattr(sys.stdout, "fault", None):  # set by the command's console
            raise ScriptExit(0)

    @contextmanager
    def redirected(self, name: str, append: bool) -> Iterator[None]:
        """As in AMPL, a file stays open, so that only the first `>` empties it."""
        with writing(name):
            if name not in self._outputs:
                self._outputs[name] = _opened(named_path(name), "a" if append else "w")
            self.target = self._outputs[name]
            try:
                yield
                self.target.flush()
            finally:
                self.target = None

    def next_value(self, name: str, at: Token) -> Token:
        """The next token of a file that is read as data. A later `read` goes on from there."""
        if name not in self._inputs:
            source = SourceFile("standard input", "") if name == STANDARD_INPUT else open_source(name, at)
            self._inputs[name] = Lexer(source, DATA)
        while (token := next_item(self._inputs[name])).kind == "end" and name == STANDARD_INPUT:
            if not (line := sys.stdin.readline() if sys.stdin else ""):
                break
            self._inputs[name] = Lexer(SourceFile("standard input", line), DATA)
        return token

    def close(self, name: str) -> None:
        self._inputs.pop(name, None)
        if file := self._outputs.pop(name, None):
            with writing(name):
                file.close()

    def close_all(self) -> None:
        for name in [*self._inputs, *self._outputs]:
            self.close(name)

    def remove(self, name: str) -> None:
        self.close(name)
        if os.path.isfile(path := named_path(name)):
            with writing(name):
                os.unlink(path)


def next_item(lexer: Lexer) -> Token:
    while lexer.accept(","):
        pass
    return lexer.next()
