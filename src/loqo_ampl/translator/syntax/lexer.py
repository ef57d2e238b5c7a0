"""Tokens with their places, and the error that points at one."""

import os
import re
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

from loqo_ampl.translator.syntax.limits import MAX_INCLUDE_DEPTH
from nl_reader.errors import InputError
from nl_reader.files import read_text

T = TypeVar("T")

_SPACE = r"(?:[\s\x1a]+|#[^\n]*|/\*.*?\*/)*"  # DOS ends a file with Ctrl-Z
_STRING = r"""(?P<string>'(?:[^'\n\\]|''|\\\n?)*+'|"(?:[^"\n\\]|""|\\\n?)*+")"""
NUMBER = r"(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"


def _mode(tokens: str) -> re.Pattern[str]:
    return re.compile(rf"""{_SPACE}(?:{_STRING}|(?P<open>/\*|["'])|{tokens}|(?P<end>\Z)|(?P<bad>.))""", re.S)


# AMPL splits text in three ways: in models and commands, in data, and in file names and option values.
MODEL = _mode(
    rf"(?P<name>s\.t\.|[^\W\d]\w*)|(?P<number>{NUMBER})"
    r"|(?P<mark>\.\.|\*\*|:=|<==>|==>|<==|[<>=!]=|<>|<<|>>|&&|\|\||[-+*/^<>=!&:;,.$(){}\[\]])"
)
DATA = _mode(
    rf"(?P<number>[-+]?(?:{NUMBER}|Infinity)(?![-+.\w]))|(?P<name>[-+.\w]+)|(?P<mark>:=|[*=:;,(){{}}\[\]])"
)
WORDS = _mode(r"""(?P<name>[^\s;,#$()"'}]+)|(?P<mark>[;,$()}])""")

_BRACKETS = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}
_SHOWN = 60  # characters of the source line on each side of a fault


class SourceFile(NamedTuple):
    path: str
    text: str
    depth: int = 0
    resume: "tuple[SourceFile, int] | None" = None  # where an included file leads back to


class Token(NamedTuple):
    kind: str  # name, number, string, mark or end
    text: str
    source: SourceFile
    offset: int

    @property
    def end(self) -> int:
        return self.offset + len(self.text)

    @property
    def description(self) -> str:
        """For a message."""
        return "the end of the file" if self.kind == "end" else repr(self.text[:_SHOWN])

    @property
    def value(self) -> float | str:
        """The number, or the text without its quotes."""
        if self.kind == "number":
            return to_number(self.text)
        if self.kind == "string":
            quote = self.text[0]
            return self.text[1:-1].replace(quote * 2, quote).replace("\\\n", "\n")
        return self.text


def to_number(text: str) -> float:
    return float(text.replace("d", "e").replace("D", "e"))


class ModelError(InputError):
    """A fault in a model. It prints as `path:line:column: cause`, then the line with a pointer."""

    def __init__(self, at: Token, cause: str) -> None:
        text = at.source.text
        offset = len(text.rstrip()) if at.kind == "end" else at.offset
        super().__init__(at.source.path, cause, text.count("\n", 0, offset) + 1)
        before = text[text.rfind("\n", 0, offset) + 1 : offset]
        after = text[offset : offset + _SHOWN].partition("\n")[0]
        self.column = len(before) + 1
        before = before[-_SHOWN:].lstrip()
        line = "".join(c if c.isprintable() else " " for c in before + after)
        self.excerpt = f"    {line.rstrip()}\n    {' ' * len(before)}^"

    @property
    def headline(self) -> str:
        return f"{self.path}:{self.line}:{self.column}: {self.cause}"

    def __str__(self) -> str:
        return f"{self.headline}\n{self.excerpt}"


def unsupported(at: Token, what: str) -> ModelError:
    return ModelError(at, f"{what} is not supported by the built-in translator")


def find_file(name: str, at: Token) -> str:
    """The file that the model names at `at`: in the current folder, or else beside that model."""
    for path in (name, os.path.join(os.path.dirname(at.source.path), name)):
        if os.path.isfile(path):
            return path
    raise ModelError(at, f"cannot find the file {name!r}")


def open_source(name: str, at: Token, resume: tuple[SourceFile, int] | None = None) -> SourceFile:
    if at.source.depth >= MAX_INCLUDE_DEPTH:
        raise ModelError(at, f"files include one another more than {MAX_INCLUDE_DEPTH} deep")
    path = find_file(name, at)
    return SourceFile(path, read_text(path), at.source.depth + 1, resume)


def text_between(first: Token, last: Token) -> str:
    """On one line, with no comments, and with single quotes where they will do."""
    pieces, position = [], first.offset
    while position < last.end and (found := MODEL.match(first.source.text, position)):
        if (kind := found.lastgroup) in (None, "end"):
            break
        word = found[kind]
        if kind == "string" and not re.search("['\"]", word[1:-1]):
            word = f"'{word[1:-1]}'"
        pieces += [" " if found.start(kind) > position else "", word]
        position = found.end()
    return "".join(pieces)


class Lexer:
    """A stream of tokens, with each `include` replaced by its file. It scans only as far as it is asked."""

    def __init__(self, source: SourceFile, mode: re.Pattern[str] = MODEL) -> None:
        self.mode = mode
        self._source, self._position = source, 0
        self._next: Token | None = None  # scanned, and not yet taken
        self._later: deque[Token] = deque()  # and those after it
        self.last = Token("end", "", source, 0)  # the last token taken

    def switch(self, mode: re.Pattern[str]) -> None:
        """Splits the text in another way from the next token on."""
        if self._next and mode is not self.mode:
            self._move(self._next.source, self._next.offset)
        self.mode = mode

    def skip_file(self, at: Token) -> None:
        """Passes over the rest of the file that holds `at`."""
        self._move(at.source, len(at.source.text))

    def _move(self, source: SourceFile, position: int) -> None:
        self._source, self._position, self._next = source, position, None
        self._later.clear()

    def _match(self, mode: re.Pattern[str]) -> Token:
        found = mode.match(self._source.text, self._position)
        assert found and found.lastgroup, "every mode ends in a pattern for any character"
        kind = found.lastgroup
        start, self._position = found.span(kind)
        token = Token(kind, found[kind], self._source, start)
        if kind == "open":
            raise ModelError(token, f"this {'comment' if token.text == '/*' else 'string'} is never closed")
        if kind == "bad":
            raise ModelError(token, f"unexpected character {token.text!r} (U+{ord(token.text):04X})")
        return token

    def _scan(self) -> Token:
        while True:
            token = self._match(self.mode)
            if token.text == "include":
                name = self._match(WORDS)
                if name.kind not in ("name", "string"):
                    raise ModelError(name, "expected a file name after 'include'")
                self._source = open_source(str(name.value), name, (self._source, self._position))
                self._position = 0
            elif token.kind == "end" and self._source.resume:
                self._source, self._position = self._source.resume
            else:
                return token

    def peek(self) -> Token:
        if not self._next:
            self._next = self._scan()
        return self._next

    def ahead(self, distance: int) -> Token:
        """The token that comes so many after the next."""
        self.peek()
        while len(self._later) < distance:
            self._later.append(self._scan())
        return self._later[distance - 1]

    def upcoming(self) -> Iterator[Token]:
        """The tokens after the next. None is taken, and the end of the text repeats for ever."""
        self.peek()
        yield from self._later
        while True:
            self._later.append(token := self._scan())
            yield token

    def next(self) -> Token:
        self.last = self._next or self._scan()
        self._next = self._later.popleft() if self._later else None
        return self.last

    def after_brackets(self) -> Token:
        """The token that follows the bracket that comes next and all that it encloses."""
        depth = 1
        for token in self.upcoming():
            if not depth or token.kind == "end":
                break
            depth += _BRACKETS.get(token.text, 0)
        return token

    def is_followed_by(self, mark: str) -> bool:
        """Whether the next token is followed by `mark`. Unlike `ahead`, it does not fail on a file name."""
        token = self.peek()
        found = MODEL.match(token.source.text, token.end)
        return found is not None and found["mark"] == mark

    def at_new_line(self) -> bool:
        """Whether the next token is on a later line than the last one taken, or in another file."""
        last, token = self.last, self.peek()
        if token.kind == "end" or token.source is not last.source:
            return True
        return "\n" in token.source.text[last.end : token.offset]

    def text_since(self, first: Token) -> str:
        return text_between(first, self.last)

    def at(self, *texts: str) -> bool:
        return (self._next or self.peek()).text in texts

    def accept(self, *texts: str) -> Token | None:
        return self.next() if (self._next or self.peek()).text in texts else None

    def expect(self, *texts: str) -> Token:
        if self.peek().text not in texts:
            raise self.expected(" or ".join(map(repr, texts)))
        return self.next()

    def name(self, what: str = "a name") -> Token:
        if self.peek().kind != "name":
            raise self.expected(what)
        return self.next()

    def listed(self, item: Callable[[], T]) -> list[T]:
        """One or more items, with commas between them."""
        items = [item()]
        while self.accept(","):
            items.append(item())
        return items

    def expected(self, what: str) -> ModelError:
        token = self.peek()
        nearby = token.source.text[max(token.offset - 2, 0) : token.offset + 2]
        hint = " (a decimal comma? write a point)" if re.search(r"\d,\d", nearby) else ""
        return ModelError(token, f"expected {what}, found {token.description}{hint}")
