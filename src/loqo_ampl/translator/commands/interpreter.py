"""Runs files statement by statement. Commands are compiled to closures, so that loops are fast."""

import re
import sys
from collections.abc import Sequence
from functools import partial
from random import Random
from typing import Any

from loqo_ampl.translator.commands import changes, control, data, solves
from loqo_ampl.translator.commands.control import Action
from loqo_ampl.translator.commands.display import DisplayLayout, Item
from loqo_ampl.translator.commands.expand import expanded, problem_rows
from loqo_ampl.translator.commands.launch import InProcessSolver
from loqo_ampl.translator.commands.options import set_option, shown_options
from loqo_ampl.translator.commands.selections import compile_items, compile_members, whole_item
from loqo_ampl.translator.commands.streams import ScriptExit, Streams, next_item
from loqo_ampl.translator.commands.summaries import shown
from loqo_ampl.translator.instance.aspects import make_rule
from loqo_ampl.translator.instance.compiler import Compiler
from loqo_ampl.translator.instance.environment import Environment
from loqo_ampl.translator.instance.frames import Code, Frame
from loqo_ampl.translator.instance.instance import Instance
from loqo_ampl.translator.instance.printing import number_text, sprintf
from loqo_ampl.translator.instance.values import Fault, located, quote, text
from loqo_ampl.translator.syntax.lexer import DATA, MODEL, Lexer, ModelError, SourceFile, Token, open_source
from loqo_ampl.translator.syntax.nodes import Declaration, Node, slots_of
from loqo_ampl.translator.syntax.script import (
    Assignment,
    Branch,
    ItemStatement,
    Jump,
    Loop,
    NameStatement,
    OptionStatement,
    ProblemStatement,
    Redirection,
    Statement,
)
from loqo_ampl.translator.syntax.statements import StatementParser
from nl_reader.writer import write_nl

_EXIT_STATUSES = 256


class Interpreter:
    def __init__(
        self, keywords: Sequence[str], write: str | None, in_process: InProcessSolver | None, origin: Token
    ) -> None:
        """The first three are those of `translator.run`. `origin` is the place of the built-in names."""
        self._keywords, self._write, self._in_process = keywords, write, in_process
        self._streams = Streams(ends_with_reader=write is None)
        self._has_plan = False  # whether the files say what to do with the model, even in a branch not taken
        self._has_solved = False
        options = Environment()
        self._random = Random(int(options["randseed"]))
        self._instance = Instance(make_rule, options, self._random, origin)

    def run(self, source: SourceFile, mode: re.Pattern[str]) -> None:
        """As in AMPL, data mode lasts until a statement that is no data."""
        lexer = Lexer(source, mode)
        while lexer.peek().kind != "end":
            self._lexer = lexer  # for a `read` whose values follow it
            self._instance.store.progress.begin(f"reading {source.path}")
            if lexer.accept(";"):
                continue
            if mode is DATA and lexer.mode is MODEL and data.continues(lexer, self._instance):
                lexer.switch(DATA)
            if lexer.mode is DATA and lexer.at(*data.KEYWORDS):
                data.DataReader(lexer, self._instance).statement()
                continue
            lexer.switch(MODEL)
            parser = StatementParser(lexer, self._instance.names)
            statement = parser.statement()
            self._has_plan |= parser.saw_solve
            if isinstance(statement, Declaration):
                self._instance.declare(statement)
            elif isinstance(statement, Statement):
                match statement.at.text, bool(statement.arguments):
                    case "data" | "model" as word, False:
                        lexer.switch(mode := DATA if word == "data" else MODEL)
                    case "end", _:
                        lexer.skip_file(statement.at)
                    case "check", True:
                        self._instance.checks.append(statement)
                        self._instance.store.changed()
                    case _:
                        self._action(statement)(Frame())

    def finish(self, at: Token) -> None:
        """If the files held no `solve`, solves and shows the variables."""
        variables = [
            declaration for declaration in self._instance.of_kind("var") if not declaration.definition
        ]
        if self._write is None and (self._has_plan or not variables):
            self._note_stray_words(at)
            return
        with located(at):
            self._solve(at)
        for declaration in variables:
            self._show([whole_item(self._instance, declaration.name, declaration, "val")])

    def _note_stray_words(self, at: Token) -> None:
        """Only a solver can tell a keyword from the mistyped name of a file."""
        for word in self._keywords:
            if word.isidentifier() and not self._has_solved:
                self._warn(
                    at, f"{word} names no file, and has no effect as a keyword, since nothing was solved"
                )

    def close(self, at: Token) -> None:
        self._instance.store.progress.clear()
        with located(at):
            self._streams.close_all()

    def _action(self, command: Statement) -> Action:
        compiler = Compiler(self._instance.store)
        match command:
            case Jump():
                return lambda frame: command
            case Branch():
                test = compiler.code(command.condition)
                then, otherwise = self._block(command.then), self._block(command.otherwise)
                return lambda frame: then(frame) if test(frame) else otherwise(frame)
            case Loop():
                return control.loop(command, compiler, self._block(command.body))
            case Assignment():
                return changes.compile_assignment(self._instance, command)
        step, redirection = self._step(command, compiler), command.redirection
        if not redirection or command.at.text == "read":
            return control.repeated(command, compiler, step)
        slots = slots_of(command.indexing)
        if any(piece.needs.intersection(slots) for piece in redirection.file):  # a file for each member
            return control.repeated(
                command, compiler, self._redirected(command.at, redirection, compiler, step)
            )
        return self._redirected(command.at, redirection, compiler, control.repeated(command, compiler, step))

    def _redirected(self, at: Token, redirection: Redirection, compiler: Compiler, step: Code) -> Code:
        name = _joined(compiler, redirection.file)

        def redirected(frame: Frame) -> None:
            with located(at), self._streams.redirected(name(frame), append=redirection.at.text == ">>"):
                step(frame)

        return redirected

    def _block(self, commands: Sequence[Statement]) -> Action:
        return control.block([self._action(command) for command in commands])

    def _step(self, command: Statement, compiler: Compiler) -> Code:
        """What a simple command does for each member of its indexing."""
        instance = self._instance
        match command:
            case OptionStatement():
                return self._option(command, compiler)
            case ProblemStatement():
                return self._problem(command, compiler)
            case NameStatement():
                return lambda frame: self._on_names(command)
            case ItemStatement() if command.at.text == "display":
                items = [compile_items(instance, item, command.indexing) for item in command.items]
                return lambda frame: self._show([item for code in items for item in code(frame)])
            case ItemStatement() if command.at.text == "expand":
                return self._expand(command)
            case ItemStatement():
                return self._read(command, compiler)
        arguments = compiler.values(command.arguments)
        return lambda frame: self._simple(command.at, arguments(frame))

    def _print(self, output: str) -> None:
        self._instance.store.progress.clear()
        self._streams.write(output)

    def _warn(self, at: Token, cause: str) -> None:
        self._instance.store.progress.clear()
        warning = ModelError(at, f"warning: {cause}")
        print(f"loqo: {warning.headline}", file=sys.stderr)

    def _show(self, items: Sequence[Item]) -> None:
        self._print("".join(f"{line}\n" for line in DisplayLayout(self._instance.options).lines(items)))

    def _expand(self, command: ItemStatement) -> Code:
        instance = self._instance
        items = [compile_members(instance, item) for item in command.items]

        def expand(frame: Frame) -> None:
            stretches = [stretch for item in items for stretch in item(frame)]
            for stretch in stretches if items else problem_rows(instance, "objective", "constraint"):
                self._print("".join(expanded(instance, stretch)))

        return expand

    def _read(self, command: ItemStatement, compiler: Compiler) -> Code:
        read = changes.compile_read(self._instance, command)
        if command.redirection:
            name = _joined(compiler, command.redirection.file)
            return lambda frame: read(frame, partial(self._streams.next_value, name(frame), command.at))
        lexer = self._lexer

        def from_script(frame: Frame) -> None:
            """With no file, the values follow the command."""
            lexer.switch(DATA)
            read(frame, partial(next_item, lexer))
            lexer.switch(MODEL)

        return from_script

    def _on_names(self, command: NameStatement) -> None:
        if command.at.text == "show":
            self._print("".join(shown(self._instance, command.names)))
        elif command.subject:
            changes.reset_or_update(self._instance, command)
        else:
            self._instance = Instance(make_rule, self._instance.options, self._random, command.at)

    def _option(self, command: OptionStatement, compiler: Compiler) -> Code:
        settings = [
            (name, _joined(compiler, pieces) if pieces else None) for name, pieces in command.settings
        ]

        def option(frame: Frame) -> None:
            if not settings:
                self._print("".join(shown_options(self._instance, "*")))
            for name, value in settings:
                with located(name):
                    if not value:
                        self._print("".join(shown_options(self._instance, name.text)))
                    elif warning := set_option(self._instance, name.text, value(frame)):
                        self._warn(name, warning)

        return option

    def _problem(self, command: ProblemStatement, compiler: Compiler) -> Code:
        instance, named = self._instance, command.problem
        subscripts = compiler.key(named.operands if named else ())

        def problem(frame: Frame) -> None:
            if named and instance is not self._instance:
                raise ModelError(
                    named.at, f"{named.at.text} is no longer declared, since the model was reset"
                )
            if named:
                instance.select(instance.named_problem(named.declaration, subscripts(frame)))
            if command.at.text == "solve":
                self._solve(command.at)
            elif not named:
                self._print(f"problem {self._instance.problem.name};\n")

        return problem

    def _simple(self, at: Token, values: list[Any]) -> None:
        instance, options = self._instance, self._instance.options
        match at.text:
            case "print":
                figures = options.count("print_precision"), options.decimals("print_round")
                words = [
                    value if isinstance(value, str) else number_text(value, *figures) for value in values
                ]
                self._print(options["print_separator"].join(words) + "\n")
            case "printf":
                self._print(sprintf(*values) if values else "")
            case "check" if not values:
                instance.check()
            case "check":
                if not values[0]:
                    raise Fault("this check fails")
            case "exit" | "quit":
                self._exit(at, values[0] if values else 0.0)
            case "close" if not values:
                self._streams.close_all()
            case _:
                self._on_file(at, "".join(map(text, values)))

    def _on_file(self, at: Token, name: str) -> None:
        match at.text:
            case "close":
                self._streams.close(name)
            case "remove":
                self._streams.remove(name)
            case "write":
                solves.write(self._instance, self._streams, name)
                self._has_plan = True
            case "solution":
                solves.read_solution(self._instance, self._streams, name, at)
                self._has_plan = True
            case _:
                self.run(open_source(name, at), DATA if at.text == "data" else MODEL)

    def _exit(self, at: Token, status: float | str) -> None:
        if status not in range(_EXIT_STATUSES):
            raise Fault(f"expected an exit status from 0 to {_EXIT_STATUSES - 1}, found {quote(status)}")
        if self._write is not None and not status:  # with --write, an exit is the end of the files
            self._solve(at)
        self._note_stray_words(at)
        raise ScriptExit(int(status))

    def _solve(self, at: Token) -> None:
        """With --write, this writes the problem and ends the run."""
        if self._write is None:
            self._has_solved = True
            solves.solve(self._instance, self._streams, self._keywords, self._in_process)
            return
        reduced = solves.prepared(self._instance, self._streams)
        if self._keywords:
            self._warn(at, "keywords have no effect with --write, since no solver runs")
        write_nl(self._write, reduced.problem)
        raise ScriptExit(0)


def _joined(compiler: Compiler, pieces: Sequence[Node]) -> Code:
    values = compiler.values(pieces)
    return lambda frame: "".join(map(text, values(frame)))
