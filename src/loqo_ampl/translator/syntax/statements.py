"""Parses commands, and statements one at a time, since each may change how the next is read."""

from collections.abc import Callable, Sequence

from loqo_ampl.translator.syntax.declarations import KINDS, DeclarationParser
from loqo_ampl.translator.syntax.expressions import ITEM_ENDS, negation
from loqo_ampl.translator.syntax.lexer import MODEL, WORDS, Lexer, ModelError, Token, unsupported
from loqo_ampl.translator.syntax.nodes import (
    Constant,
    Declaration,
    Indexing,
    Names,
    Node,
    Reference,
    Selection,
    SuffixDeclaration,
    Type,
)
from loqo_ampl.translator.syntax.scopes import Level, typed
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

# What each command that changes something may be aimed at.
_TARGETS = {
    **dict.fromkeys(["let", "read"], ("set", "param", "var", "constraint")),
    **dict.fromkeys(["fix", "unfix"], ("var",)),
    **dict.fromkeys(["drop", "restore"], ("constraint", "objective")),
    "objective": ("objective",),
}
_PROBLEM_PARTS = ("var", "constraint", "objective")
_PRINTING = ("display", "print", "printf", "expand", "show", "solve", "problem")
_TAKE_A_COLON = ("check", "display", "print", "printf")
_TAKE_BRACES = (*_TAKE_A_COLON, *_TARGETS, "expand", "for", "repeat", "if")
_LEAVING = ("end", "exit", "quit")
_FILE_READING = ("model", "data", "commands")
_LIST_ENDS = (";", "}", ">", ">>")
# After a closing brace, these show that it ended a set and not the indexing of an item.
_SET_FOLLOWERS = (*ITEM_ENDS, "union", "inter", "diff", "symdiff", "cross")
_UNSUPPORTED = frozenset(
    {"function", "table", "environ", "redeclare", "delete", "purge", "call", "cd", "solexpand", "load"}
    | {"unload", "reload", "shell", "xref", "csvdisplay", "_display", "snapshot"}
)


class StatementParser(DeclarationParser):
    def __init__(self, lexer: Lexer, names: Names) -> None:
        super().__init__(lexer, names)
        self.saw_solve = False
        self._loops: list[str] = []

    def statement(self) -> Declaration | SuffixDeclaration | Statement:
        lexer = self.lexer
        with self.scope():
            if lexer.at(*KINDS) and lexer.ahead(1).kind == "name":
                keyword = lexer.next().text
                if keyword in ("subject", "subj"):
                    lexer.expect("to")
                return self.declaration(keyword)
            if lexer.at("suffix") and lexer.ahead(1).kind == "name":
                lexer.next()
                return self.suffix_declaration()
            if lexer.at("problem") and self._is_new_name(lexer.ahead(1)):
                lexer.next()
                return self._problem_declaration()
            if command := self._command():
                return command
            if lexer.at("set", "param", "var", "minimize", "maximize", "s.t."):
                return self.declaration(lexer.next().text)  # raises, since the name is missing
            if lexer.at("else"):
                raise ModelError(lexer.peek(), "this 'else' has no 'if': a ';' after '}' ends an 'if'")
            if lexer.peek().kind == "name" and self._goes_on_as_constraint():
                return self.declaration("s.t.")
        raise lexer.expected("a declaration or a command")

    def _is_new_name(self, token: Token) -> bool:
        return token.kind == "name" and token.text not in self.declarations

    def _goes_on_as_constraint(self) -> bool:
        """`subject to` is optional, so a name and perhaps an alias can start a constraint."""
        distance = 2 if self.lexer.ahead(1).kind == "string" else 1
        return self.lexer.ahead(distance).text in (":", "{", ":=")

    def _problem_declaration(self) -> Declaration:
        lexer = self.lexer
        problem = self.new_entity("problem")
        if lexer.at("environ"):
            raise unsupported(lexer.peek(), "the phrase 'environ'")
        self.suffix_phrases(problem)
        if lexer.accept(":") and not lexer.at(";"):
            problem.items = self._items(self._problem_part)
        elif problem.indexing is None and not lexer.at(";"):
            raise lexer.expected("':' or ';'")
        problem.last = lexer.expect(";")
        self.declarations[problem.name] = problem
        return problem

    def _problem_part(self) -> Node:
        part = self.reference(whole=True)
        if part.declaration.kind not in _PROBLEM_PARTS or part.suffix or part.declaration.is_generic:
            raise ModelError(part.at, "expected the name of a variable, a constraint or an objective")
        return part

    def _command(self) -> Statement | None:
        lexer = self.lexer
        at = lexer.peek()
        if at.text not in _COMMANDS and at.text not in _UNSUPPORTED:
            return None
        if self._names_a_constraint(at.text):
            return None
        if at.text in _UNSUPPORTED:
            raise unsupported(at, f"the statement {at.text!r}")
        lexer.next()
        with self.scope():
            command = _COMMANDS[at.text](self, at)
            if at.text in _PRINTING and lexer.at(">", ">>"):
                command.redirection = Redirection(lexer.next(), self._file_name())
        is_compound = isinstance(command, Branch | Loop)
        if not is_compound and not lexer.accept(";") and self._needs_semicolon(command):
            raise lexer.expected("';'")
        return command

    def _names_a_constraint(self, word: str) -> bool:
        """The words of commands are not reserved, so `load {i in I}: ...` is a constraint."""
        if self.lexer.is_followed_by(":"):
            return word not in _TAKE_A_COLON
        return self.lexer.is_followed_by("{") and word not in _TAKE_BRACES

    def _needs_semicolon(self, command: Statement) -> bool:
        """A block's closing brace ends a command too, and so does the line's end after `model FILE`."""
        lexer, verb = self.lexer, command.at.text
        if verb in _FILE_READING and command.arguments and lexer.at_new_line():
            return False
        return not lexer.at("}") and not (verb in _LEAVING and lexer.peek().kind == "end")

    def _at_command_end(self) -> bool:
        return self.lexer.at(";", "}") or self.lexer.peek().kind == "end"

    def _block(self) -> list[Statement]:
        """One command, or any number in braces."""
        lexer = self.lexer
        self.descend(1)
        commands = []
        if lexer.accept("{"):
            while not lexer.accept("}"):
                if not lexer.accept(";"):
                    commands.append(self._inner_command("a command or '}'"))
        elif not lexer.accept(";"):
            commands.append(self._inner_command("a command"))
        self.descend(-1)
        return commands

    def _inner_command(self, expected: str) -> Statement:
        if not (command := self._command()):
            raise self.lexer.expected(expected)
        verb = command.at.text
        resets_model = isinstance(command, NameStatement) and verb == "reset" and not command.subject
        if resets_model or (verb in ("model", "data", "end") and not command.arguments):
            raise unsupported(command.at, f"'{verb};' inside a compound command")
        return command

    def _end(self, at: Token) -> Statement:
        return Statement(at)

    def _exit(self, at: Token) -> Statement:
        return Statement(at, None, [] if self._at_command_end() else [self.value()])

    def _problem(self, at: Token) -> Statement:
        self.saw_solve |= at.text == "solve"
        problem = self.reference() if self.lexer.peek().kind == "name" else None
        if problem and (problem.declaration.kind != "problem" or problem.suffix):
            raise ModelError(problem.at, f"{at.text} expects the name of a problem")
        return ProblemStatement(at, problem=problem)

    def _check(self, at: Token) -> Statement:
        if self._at_command_end():
            return Statement(at)
        indexing = self.optional_indexing()
        self.lexer.accept(":")
        return Statement(at, indexing, [self.value(Type.LOGICAL)])

    def _assignment(self, at: Token) -> Statement:
        verb, indexing = at.text, self.optional_indexing()
        target = self._target(verb, whole=verb not in ("let", "objective"))
        if verb == "let" or (verb in ("fix", "unfix") and self.lexer.at(":=")):
            self.lexer.expect(":=")
            value = typed(self.expression(Level.UNION), target.type, target.dimension)
            return Assignment(at, indexing, [value], target=target)
        return Assignment(at, indexing, target=target)

    def _target(self, verb: str, whole: bool = False) -> Reference:
        target = self.reference(whole)
        declaration, kinds = target.declaration, _TARGETS[verb]
        assigns = verb in ("let", "read")
        if assigns and target.suffix in self.suffixes:
            return target
        if declaration.kind not in kinds:
            raise ModelError(target.at, f"{verb} expects a {' or a '.join(kinds)}")
        if target.aspect not in ("val", "dual") and (assigns or target.suffix):
            raise ModelError(target.at, f"{verb} cannot change the suffix .{target.aspect}")
        if declaration.definition and declaration.kind != "objective":
            raise ModelError(
                target.at, f"{declaration.name} is defined in the model, so it cannot be changed"
            )
        if declaration.is_generic and declaration.kind in ("set", "param"):
            raise ModelError(target.at, f"{declaration.name} is built in, so it cannot be changed")
        return target

    def _leading_indexing(self, colon_needed: bool = True) -> Indexing | None:
        """The indexing that repeats a whole command. Without its colon it may belong to an argument."""
        lexer = self.lexer
        repeats = lexer.at("{") and (not colon_needed or lexer.after_brackets().text == ":")
        indexing = self.indexing() if repeats else None
        lexer.accept(":")
        return indexing

    def _print(self, at: Token) -> Statement:
        indexing = self._leading_indexing(colon_needed=at.text == "print")
        if at.text == "print" and self.lexer.at(*_LIST_ENDS):
            return Statement(at, indexing)
        values: list[Node] = []
        for node in self.lexer.listed(self._printed):  # so that `printf("%d", n);` reads as it does in C
            values += node.operands if node.type is Type.TUPLE else [node]
        return Statement(at, indexing, values)

    def _printed(self) -> Node:
        """A value, a list of values, or a set, which stands for its members."""
        lexer = self.lexer
        if lexer.at("{") and lexer.after_brackets().text not in ITEM_ENDS:
            return self.argument(Type.SYMBOL)
        node = self.expression(Level.UNION)
        return node if node.type in (Type.SET, Type.TUPLE) else typed(node, Type.SYMBOL)

    def _items(self, leaf: Callable[[], Node], indexings: Sequence[Indexing] = ()) -> list[Selection]:
        """A list in which `{indexing}` may stand before an item, or before a list in parentheses."""
        self.descend(1)
        groups = self.lexer.listed(lambda: self._item(leaf, indexings))
        self.descend(-1)
        return [item for group in groups for item in group]

    def _item(self, leaf: Callable[[], Node], indexings: Sequence[Indexing]) -> list[Selection]:
        lexer = self.lexer
        first = lexer.peek()
        if not lexer.at("{") or lexer.after_brackets().text in _SET_FOLLOWERS:
            return [Selection(indexings, leaf(), lexer.text_since(first))]
        self.descend(1)
        with self.scope():
            indexings = [*indexings, self.indexing()]
            if lexer.at("(") and lexer.after_brackets().text in ITEM_ENDS:
                lexer.next()
                items = self._items(leaf, indexings)
                lexer.expect(")")
            else:
                items = self._item(leaf, indexings)
        self.descend(-1)
        return items

    def _display(self, at: Token) -> Statement:
        return ItemStatement(at, self._leading_indexing(), items=self._items(self._displayed))

    def _displayed(self) -> Node:
        name = self.lexer.peek().text
        declaration = None if name in self.dummies else self.declarations.get(name)
        if declaration and declaration.arity and self.lexer.ahead(1).text != "[":
            return self.reference(whole=True)
        node = self.expression(Level.UNION)
        return node if node.type is Type.SET else typed(node, Type.SYMBOL)

    def _expand(self, at: Token) -> Statement:
        indexing = self._leading_indexing()
        items = [] if self.lexer.at(*_LIST_ENDS) else self._items(self._expanded)
        return ItemStatement(at, indexing, items=items)

    def _expanded(self) -> Node:
        node = self.reference(whole=True)
        if node.declaration.kind not in _PROBLEM_PARTS or node.suffix:
            raise ModelError(node.at, "expand expects a variable, a constraint or an objective")
        return node

    def _read(self, at: Token) -> Statement:
        indexing = self._leading_indexing()
        items = self._items(lambda: self._target("read"))
        for item in items:
            if item.value.type is Type.SET:
                raise ModelError(item.value.at, "read takes single values, and no sets")
        source = Redirection(self.lexer.next(), self._file_name()) if self.lexer.at("<") else None
        return ItemStatement(at, indexing, redirection=source, items=items)

    def _names(self, at: Token) -> Statement:
        lexer, subject = self.lexer, ""
        if at.text == "update":
            subject = lexer.expect("data").text
        elif at.text == "reset" and not lexer.at(";"):
            subject = lexer.expect("data", "options", "problem", "suffix").text
        names = []
        while lexer.peek().kind == "name":
            names.append(lexer.next())
            lexer.accept(",")
        return NameStatement(at, subject=subject, names=names)

    def _pieces(self, across_blanks: bool) -> list[Node]:
        """A file name or an option's value: words, strings, $names and (expressions), to be joined."""
        lexer = self.lexer
        pieces: list[Node] = []
        lexer.switch(WORDS)
        while lexer.peek().kind != "end" and not lexer.at(";", ",", ")", "}"):
            if pieces and not across_blanks and lexer.peek().offset != lexer.last.end:
                break
            at = lexer.next()
            if at.kind != "mark":
                pieces.append(Constant(at, Type.SYMBOL, value=at.value))
                continue
            lexer.switch(MODEL)
            if at.text == "$":
                pieces.append(self.option_value(at))
            else:
                pieces.append(self.value(Type.SYMBOL))
                lexer.expect(")")
            lexer.switch(WORDS)
        lexer.switch(MODEL)
        return pieces

    def _file_name(self) -> list[Node]:
        if not (pieces := self._pieces(across_blanks=False)):
            raise self.lexer.expected("a file name")
        return pieces

    def _file(self, at: Token) -> Statement:
        if at.text in ("model", "data", "close"):
            return Statement(at, None, self._pieces(across_blanks=False))
        return Statement(at, None, self._file_name())

    def _option(self, at: Token) -> Statement:
        self.lexer.switch(WORDS)  # a name may hold `*`, or a problem's name and a point
        settings = [] if self.lexer.at(";") else self.lexer.listed(self._setting)
        self.lexer.switch(MODEL)
        return OptionStatement(at, settings=settings)

    def _setting(self) -> tuple[Token, list[Node]]:
        self.lexer.switch(WORDS)
        return self.lexer.name("an option"), self._pieces(across_blanks=True)

    def _if(self, at: Token) -> Statement:
        condition = self.value(Type.LOGICAL)
        self.lexer.expect("then")
        then = self._block()
        otherwise = self._block() if self.lexer.accept("else") else []
        return Branch(at, condition=condition, then=then, otherwise=otherwise)

    def _loop(self, at: Token) -> Statement:
        named = self.lexer.peek().kind == "name" and not self.lexer.at("while", "until")
        label = self.lexer.next().text if named else ""
        indexing = self.indexing() if at.text == "for" else None
        before = None if indexing else self._loop_test()
        self._loops.append(label)
        body = self._block()
        self._loops.pop()
        after = None if indexing else self._loop_test()
        if after:
            self.lexer.accept(";")  # an `else` may follow
        return Loop(at, indexing, label=label, body=body, before=before, after=after)

    def _loop_test(self) -> Node | None:
        if not (word := self.lexer.accept("while", "until")):
            return None
        condition = self.value(Type.LOGICAL)
        return condition if word.text == "while" else negation(word, condition)

    def _jump(self, at: Token) -> Statement:
        label = "" if self._at_command_end() else self.lexer.name("';' or a loop's name").text
        if not self._loops or (label and label not in self._loops):
            raise ModelError(at, f"{at.text} is outside {f'the loop {label}' if label else 'any loop'}")
        return Jump(at, label=label)


_COMMANDS = {
    **dict.fromkeys(["let", "fix", "unfix", "drop", "restore", "objective"], StatementParser._assignment),
    **dict.fromkeys(["solve", "problem"], StatementParser._problem),
    **dict.fromkeys(["exit", "quit"], StatementParser._exit),
    **dict.fromkeys(["print", "printf"], StatementParser._print),
    **dict.fromkeys([*_FILE_READING, "close", "remove", "write", "solution"], StatementParser._file),
    **dict.fromkeys(["reset", "update", "show"], StatementParser._names),
    **dict.fromkeys(["option", "options"], StatementParser._option),
    **dict.fromkeys(["for", "repeat"], StatementParser._loop),
    **dict.fromkeys(["break", "continue"], StatementParser._jump),
    "display": StatementParser._display,
    "expand": StatementParser._expand,
    "read": StatementParser._read,
    "check": StatementParser._check,
    "if": StatementParser._if,
    "end": StatementParser._end,
}
