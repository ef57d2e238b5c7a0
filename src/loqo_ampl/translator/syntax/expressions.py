"""Parses expressions by AMPL's precedence, resolving names and checking types on the way."""

import math

from loqo_ampl.translator.syntax.lexer import ModelError, Token, unsupported
from loqo_ampl.translator.syntax.nodes import (
    CHANCE,
    Constant,
    Declaration,
    Dummy,
    Iterated,
    Node,
    Operation,
    Own,
    Reference,
    Type,
    number,
)
from loqo_ampl.translator.syntax.scopes import Level, ScopeParser, typed
from loqo_ampl.translator.syntax.vocabulary import CLOCK_FUNCTIONS, COMPARISONS, RANDOM_FUNCTIONS, SIGNATURES

_SPELLINGS = {"||": "or", "&&": "and", "!": "not", "==": "=", "<>": "!=", "**": "^"}
IMPLICATIONS = ("==>", "<==", "<==>")
_INFIX = {
    **dict.fromkeys(IMPLICATIONS, Level.IMPLICATION),
    "or": Level.OR,
    "and": Level.AND,
    **dict.fromkeys([*COMPARISONS, "in", "within", "not"], Level.COMPARISON),
    **dict.fromkeys(["union", "diff", "symdiff"], Level.UNION),
    "inter": Level.INTER,
    "cross": Level.CROSS,
    "..": Level.RANGE,
    "&": Level.JOIN,
    **dict.fromkeys(["+", "-", "less"], Level.SUM),
    **dict.fromkeys(["*", "/", "div", "mod"], Level.PRODUCT),
    "^": Level.POWER,
}
# The level at which the body is read, its type, and the type of the result.
_ITERATED = {
    **dict.fromkeys(["sum", "prod", "min", "max"], (Level.PRODUCT, Type.NUMBER, Type.NUMBER)),
    **dict.fromkeys(["exists", "forall"], (Level.AND, Type.LOGICAL, Type.LOGICAL)),
    "count": (Level.POWER, Type.LOGICAL, Type.NUMBER),
    "setof": (Level.JOIN, Type.TUPLE, Type.SET),
    "union": (Level.INTER, Type.SET, Type.SET),
    "inter": (Level.CROSS, Type.SET, Type.SET),
}
_COUNTING = ("alldiff", "atleast", "atmost", "exactly", "numberof")
_UNIVERSES = ("Reals", "Integers", "ASCII", "Display")
_OPENERS = ("(", "[", "+", "-", "!", "$", "<<")  # the marks that can start an expression
ITEM_ENDS = (",", ";", "}", ")", ">", ">>", "<")  # the marks that can follow an item of a list
_PLACEHOLDERS = ("to_come", "net_in", "net_out")


def spelling(token: Token) -> str:
    """The one name of an operator that may be written in two ways."""
    return _SPELLINGS.get(token.text, token.text)


def negation(at: Token, condition: Node) -> Node:
    return Operation(at, Type.LOGICAL, [typed(condition, Type.LOGICAL)], name="not")


def arithmetic(at: Token, name: str, *operands: Node) -> Node:
    return Operation(at, Type.NUMBER, operands, name=name)


def _logic(at: Token, name: str, *operands: Node) -> Node:
    return Operation(at, Type.LOGICAL, operands, name=name)


class ExpressionParser(ScopeParser):
    declaring: Declaration | None = None  # the constraint or objective whose body is being read
    saw_placeholder = False  # whether that body holds to_come, net_in or net_out

    def expression(self, level: int = Level.IMPLICATION) -> Node:
        self.descend(1)
        node = self._prefix()
        while True:
            name = spelling(self.lexer.peek())
            if name not in _INFIX or _INFIX[name] < level:
                self.descend(-1)
                return node
            node = self._sum(node) if name in ("+", "-") else self._infix(node, self.lexer.next(), name)

    def set_value(self, dimension: int = 0) -> Node:
        """A set where an interval may stand too, so that (a, b) is no tuple."""
        node = self.expression(Level.UNION)
        if node.type is Type.TUPLE and node.dimension == 2:
            node = _interval(node.at, "interval", "()", *node.operands)
        return typed(node, Type.SET, dimension)

    def _sum(self, first: Node) -> Node:
        """All the terms in one node, so that a long sum is not a deep one."""
        at, terms = self.lexer.peek(), [typed(first, Type.NUMBER)]
        while sign := self.lexer.accept("+", "-"):
            terms.append(self._signed(sign, Level.PRODUCT))
        return arithmetic(at, "+", *terms)

    def _signed(self, sign: Token, level: Level) -> Node:
        node = typed(self.expression(level), Type.NUMBER)
        return node if sign.text == "+" else arithmetic(sign, "negate", node)

    def _infix(self, left: Node, at: Token, name: str) -> Node:
        if name == "not":
            at = self.lexer.expect("in", "within")
            return negation(at, self._infix(left, at, at.text))
        if name in ("in", "within"):
            left = typed(left, Type.TUPLE if name == "in" else Type.SET)
            right = self.set_value(left.dimension)
            return _logic(at, name, typed(left, left.type, right.dimension), right)
        level = _INFIX[name]
        right = self.expression(Level.SIGN if name == "^" else level + 1)
        if name in COMPARISONS:
            return self._comparison(left, at, name, right)
        if name in IMPLICATIONS:
            return self._implication(typed(left, Type.LOGICAL), at, typed(right, Type.LOGICAL))
        if name == "..":
            ends = [left, right, self.expression(level + 1)] if self.lexer.accept("by") else [left, right]
            return Operation(at, Type.SET, [typed(end, Type.NUMBER) for end in ends], name=name)
        if name == "cross":
            sets = [typed(left, Type.SET), typed(right, Type.SET)]
            return Operation(at, Type.SET, sets, left.dimension + right.dimension, name=name)
        if level in (Level.UNION, Level.INTER):
            dimension = typed(left, Type.SET).dimension or right.dimension
            sets = [typed(left, Type.SET, dimension), typed(right, Type.SET, dimension)]
            return Operation(at, Type.SET, sets, dimension, name=name)
        kind = {"or": Type.LOGICAL, "and": Type.LOGICAL, "&": Type.SYMBOL}.get(name, Type.NUMBER)
        return Operation(at, kind, [typed(left, kind), typed(right, kind)], name=name)

    def _comparison(self, left: Node, at: Token, name: str, right: Node) -> Node:
        first = _logic(at, name, typed(left, Type.SYMBOL), typed(right, Type.SYMBOL))
        if not (mark := self.lexer.accept("<", "<=", ">=", ">")):
            return first
        return _logic(at, "and", first, _logic(mark, mark.text, right, self.value(Type.SYMBOL)))

    def _implication(self, left: Node, at: Token, right: Node) -> Node:
        if at.text == "<==":
            return _logic(at, "or", left, negation(at, right))
        if at.text == "<==>":
            return _logic(at, "=", negation(at, left), negation(at, right))
        if self.lexer.accept("else"):
            return _logic(at, "if", left, right, self.value(Type.LOGICAL))
        return _logic(at, "or", negation(at, left), right)

    def _prefix(self) -> Node:
        lexer = self.lexer
        token = lexer.peek()
        if token.kind in ("number", "string"):
            kind = Type.NUMBER if token.kind == "number" else Type.SYMBOL
            return Constant(lexer.next(), kind, value=token.value)
        if dummy := self.dummies.get(token.text):
            return Dummy(lexer.next(), Type.SYMBOL, slot=dummy.slot, over=dummy.over)
        if token.text in self.declarations:
            node = self.reference()
            if node.declaration.kind == "problem" and not node.suffix:
                raise ModelError(token, f"the problem {token.text} has no value, but only suffixes")
            return node
        if token.text == "{":
            return self._braces()
        if token.kind != "name" and token.text not in _OPENERS:
            raise lexer.expected("an expression")
        return self._built_in(lexer.next())

    def _built_in(self, at: Token) -> Node:
        lexer = self.lexer
        match at.text:
            case "Infinity":
                return number(at, math.inf)
            case "(":
                return self._parenthesized(at)
            case "[":
                return self._interval(at, "interval")
            case "interval" | "integer" if lexer.at("(", "["):
                return self._interval(lexer.next(), at.text)
            case "+" | "-":
                return self._signed(at, Level.SIGN)
            case "not" | "!":
                return negation(at, self.expression(Level.COMPARISON))
            case "if":
                return self._conditional(at)
            case "$":
                return self.option_value(at)
            case "<<":
                return self._piecewise(at)
            case "card" if lexer.at("{"):
                return arithmetic(at, "card", self._braces())
            case "alias" | "indexarity" if lexer.at("("):
                return self._property(at)
            case name if name in _ITERATED and (lexer.at("{") or name not in SIGNATURES):
                return self._iterated(at)
            case name if name in SIGNATURES and lexer.at("("):
                return self._call(at)
            case name if name in _PLACEHOLDERS:
                return self.placeholder(at)
            case name if name in _UNIVERSES:
                return Operation(at, Type.SET, name=name)
            case name if name in _COUNTING:
                raise unsupported(at, f"{name!r}, which makes a logical constraint,")
        raise ModelError(at, f"{at.text} is not declared")

    def _braces(self) -> Node:
        with self.scope():
            indexing = self.indexing()
        sliced = any(binding.sliced for binding in indexing.bindings)
        if not indexing.dimension and (indexing.condition or sliced):
            raise ModelError(indexing.at, "expected a set, found an indexing that has no components")
        return indexing

    def _parenthesized(self, at: Token) -> Node:
        items = self.lexer.listed(self.expression)
        if len(items) == 2 and self.lexer.accept("]"):
            return _interval(at, "interval", "(]", *items)
        self.lexer.expect(")")
        if len(items) == 1:
            return items[0]
        components = [typed(item, Type.SYMBOL) for item in items]
        return Operation(at, Type.TUPLE, components, len(items), name="tuple")

    def _interval(self, opener: Token, name: str) -> Node:
        low = self.value()
        self.lexer.expect(",")
        high = self.value()
        return _interval(opener, name, opener.text + self.lexer.expect("]", ")").text, low, high)

    def option_value(self, at: Token) -> Node:
        """What follows `$`: an option's name, or another `$` and the name, for its default."""
        name = "$$" if self.lexer.accept("$") else "$"
        option = self.lexer.name("an option's name")
        operand = Constant(option, Type.SYMBOL, value=option.text)
        return Operation(at, Type.SYMBOL, [operand], needs=frozenset({CHANCE}), name=name)

    def placeholder(self, at: Token) -> Node:
        """The terms that later variables add to the constraint or objective."""
        if not self.declaring:
            raise ModelError(at, f"{at.text} can stand only in a constraint, a node or an objective")
        self.saw_placeholder = True
        terms = Own(at, Type.NUMBER, declaration=self.declaring, aspect="to_come")
        return arithmetic(at, "negate", terms) if at.text == "net_out" else terms

    def _property(self, at: Token) -> Node:
        self.lexer.expect("(")
        declaration = self.declared(self.lexer.name())
        self.lexer.expect(")")
        if at.text == "alias":
            return Constant(at, Type.SYMBOL, value=declaration.alias)
        return number(at, float(declaration.arity))

    def _conditional(self, at: Token) -> Node:
        condition = self.value(Type.LOGICAL)
        self.lexer.expect("then")
        then = self.expression(Level.UNION)
        if self.lexer.accept("else"):
            otherwise = typed(self.expression(Level.UNION), then.type, then.dimension)
        elif then.type in (Type.NUMBER, Type.SYMBOL):
            otherwise = number(at, 0.0)
        else:
            raise self.lexer.expected("'else'")
        if then.type is Type.TUPLE:
            pairs = zip(then.operands, otherwise.operands, strict=True)
            components = [Operation(at, Type.SYMBOL, [condition, *pair], name="if") for pair in pairs]
            return Operation(at, Type.TUPLE, components, then.dimension, name="tuple")
        kind = otherwise.type if then.type is Type.NUMBER else then.type
        branches = typed(then, kind, otherwise.dimension), otherwise
        return Operation(at, kind, [condition, *branches], otherwise.dimension, name="if")

    def _iterated(self, at: Token) -> Node:
        level, body_type, result = _ITERATED[at.text]
        with self.scope():
            indexing = self.indexing()
            body = typed(self.expression(level), body_type)
        if at.text == "count":
            one_if_true = arithmetic(at, "if", body, number(at, 1.0), number(at, 0.0))
            return Iterated(at, result, [indexing, one_if_true], name="sum")
        return Iterated(at, result, [indexing, body], body.dimension, name=at.text)

    def argument(self, wanted: Type) -> Node:
        """A value, or an indexed list of them: `{i in S} a[i]`, or `{i in S} (a[i], b[i])`."""
        lexer = self.lexer
        if not lexer.at("{"):
            return self.value(wanted)
        self.descend(1)
        with self.scope():
            indexing = self.indexing()
            if lexer.at("(") and lexer.after_brackets().text in ITEM_ENDS:
                lexer.next()
                items = lexer.listed(lambda: self.argument(wanted))
                lexer.expect(")")
            else:
                items = [self.argument(wanted)]
        self.descend(-1)
        return Iterated(indexing.at, Type.LIST, [indexing, *items], name="list")

    def _call(self, at: Token) -> Node:
        name, lexer = at.text, self.lexer
        result, parameters, optional, repeats = SIGNATURES[name]
        lexer.expect("(")
        if repeats:
            arguments = lexer.listed(lambda: self.argument(parameters[0]))
            lexer.expect(")")
            if name == "sprintf":
                return Operation(at, result, arguments, name=name)
            return _extreme(at, arguments)
        arguments = [] if lexer.at(")") else lexer.listed(self.expression)
        lexer.expect(")")
        first = arguments[0] if len(arguments) == 1 else None
        if isinstance(first, Dummy) and first.over and parameters[1:2] == (Type.SET,):
            arguments.append(first.over)  # `next(t)` means `next(t, S)` where t runs through S
        if first and name in ("round", "trunc"):
            arguments.append(number(at, 0.0))
        if not len(parameters) - optional <= len(arguments) <= len(parameters):
            raise ModelError(at, f"{name} takes {len(parameters)} argument(s), not {len(arguments)}")
        dimension = 0 if name in ("card", "arity") else 1  # the other functions pick single values from a set
        arguments = [typed(*pair, dimension) for pair in zip(arguments, parameters, strict=False)]
        if name == "arity":
            return number(at, float(arguments[0].dimension))
        if name in ("next", "prev") and _is_circular(arguments[1]):
            name += "w"
        needs = frozenset({CHANCE} if name in RANDOM_FUNCTIONS or name in CLOCK_FUNCTIONS else ())
        draws = 1 if name in RANDOM_FUNCTIONS else 0
        return Operation(at, result, arguments, needs=needs, draws=draws, name=name)

    def breakpoints_and_slopes(self) -> list[Node]:
        """What follows `<<`, up to and with `>>`."""
        lexer, lists = self.lexer, list[Node]()
        for closer in (";", ">>"):
            items = [] if lexer.at(closer) else lexer.listed(lambda: self.argument(Type.NUMBER))
            lists.append(Operation(lexer.expect(closer), Type.LIST, items, name="list"))
        return lists

    def _piecewise(self, at: Token) -> Node:
        """`<<breakpoints; slopes>> x`, which is 0 at 0, or `<<...>> (x, z)`, which is 0 at z."""
        lists, argument = self.breakpoints_and_slopes(), self.expression(Level.POWER)
        if argument.type is not Type.TUPLE or argument.dimension != 2:
            return arithmetic(at, "<<", *lists, typed(argument, Type.NUMBER))
        at_x, at_origin = (arithmetic(at, "<<", *lists, point) for point in argument.operands)
        return arithmetic(at, "+", at_x, arithmetic(at, "negate", at_origin))


def _interval(at: Token, name: str, brackets: str, *ends: Node) -> Node:
    operands = [*(typed(end, Type.NUMBER) for end in ends), Constant(at, Type.SYMBOL, value=brackets)]
    return Operation(at, Type.SET, operands, name=name)


def _extreme(at: Token, arguments: list[Node]) -> Node:
    """min or max, with each indexed list among the arguments as an iterated min or max."""
    operands = [
        Iterated(at, Type.NUMBER, [x.operands[0], _extreme(at, list(x.operands[1:]))], name=at.text)
        if x.type is Type.LIST
        else x
        for x in arguments
    ]
    return arithmetic(at, at.text, *operands)


def _is_circular(members: Node) -> bool:
    return isinstance(members, Reference) and "circular" in members.declaration.flags
