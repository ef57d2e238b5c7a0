"""Parses the declarations of sets, parameters, variables, objectives, constraints and suffixes."""

from collections.abc import Iterable

from loqo_ampl.translator.syntax.expressions import arithmetic, spelling
from loqo_ampl.translator.syntax.lexer import ModelError, Token, unsupported
from loqo_ampl.translator.syntax.limits import MAX_DIMENSION
from loqo_ampl.translator.syntax.nodes import (
    ColumnTerm,
    Declaration,
    Dummy,
    Node,
    Own,
    Requirement,
    SuffixDeclaration,
    Type,
    number,
    slots_of,
)
from loqo_ampl.translator.syntax.predeclared import INITIAL
from loqo_ampl.translator.syntax.relations import RelationParser
from loqo_ampl.translator.syntax.scopes import typed
from loqo_ampl.translator.syntax.vocabulary import COMPARISONS, SUFFIXES

# The kind of entity that each keyword declares.
KINDS = {
    **{kind: kind for kind in ("set", "param", "var")},
    "arc": "var",
    **dict.fromkeys(["minimize", "maximize"], "objective"),
    **dict.fromkeys(["subject", "subj", "s.t.", "node"], "constraint"),
}
_FLAGS = {
    "set": ("ordered", "circular"),
    "param": ("integer", "binary", "logical", "symbolic"),
    "var": ("integer", "binary"),
}
_REQUIREMENTS = {"set": ("in", "within"), "param": (*COMPARISONS, "in", "within"), "var": (">=", "<=", "in")}
# The phrases by which a variable enters something declared before it, and the kind of that target.
_COLUMN_PHRASES = {"obj": "objective", **dict.fromkeys(["coeff", "cover", "from", "to"], "constraint")}
_ARC_PHRASES = (*_COLUMN_PHRASES, *_FLAGS["var"], *_REQUIREMENTS["var"], "=", ":=", "default", "suffix")
_DIRECTIONS = ("IN", "OUT", "INOUT", "LOCAL")
_RESERVED = frozenset(
    {"Infinity", "binary", "by", "check", "complements", "default", "dimen", "div", "else", "exists"}
    | {"forall", "if", "in", "integer", "less", "logical", "option", "setof", "sum", "symbolic", "then"}
    | {"union", "within"}
)


class DeclarationParser(RelationParser):
    def new_entity(self, kind: str) -> Declaration:
        """A name, its alias and its indexing."""
        lexer = self.lexer
        at = lexer.name()
        if at.text in _RESERVED:
            raise ModelError(at, f"{at.text} is a reserved word")
        earlier = self.declarations.get(at.text)
        if earlier and at.text == INITIAL and earlier.is_builtin:  # a model may take this common word
            del self.declarations[at.text]
        elif earlier:
            raise ModelError(at, f"{at.text} is already declared")
        alias = str(lexer.next().value) if lexer.peek().kind == "string" else ""
        return Declaration(kind, at, self.optional_indexing(), alias=alias)

    def declaration(self, keyword: str) -> Declaration:
        """What follows the keyword. The result is entered in `declarations`."""
        declaration = self.new_entity(KINDS[keyword])
        if keyword in ("maximize", "node", "arc"):
            declaration.flags.add(keyword)
        if declaration.kind in _FLAGS:
            self.declarations[declaration.name] = declaration  # its definition may be recursive
            self._attributes(declaration)
            self._note_recursion(declaration)
            if declaration.kind == "set":
                _give_dimension(declaration)
        else:
            self._function(declaration)
            self.declarations[declaration.name] = declaration
        declaration.last = self.lexer.expect(";")
        _check_constant_parts(declaration)
        return declaration

    def _note_recursion(self, declaration: Declaration) -> None:
        if not (use := self.first_uses.get(declaration)):
            return
        declaration.flags.add("recursive")
        if not use.suffix and (use.type, use.dimension) != (declaration.type, declaration.dimension):
            cause = f"{declaration.name} is recursive, so put 'dimen' or 'symbolic' before the definition"
            raise ModelError(declaration.at, cause)

    def _function(self, declaration: Declaration) -> None:
        """The rest of an objective, a constraint or a node."""
        lexer = self.lexer
        if declaration.kind == "constraint" and lexer.accept(":=", "default"):
            declaration.default = self.value()
        self.suffix_phrases(declaration)
        self.declaring = declaration
        if declaration.kind == "objective":
            self.objective(declaration)
        else:
            self.constraint(declaration)
        self.declaring = None
        self.suffix_phrases(declaration)

    def suffix_phrases(self, declaration: Declaration) -> None:
        """Any number of `suffix NAME VALUE`."""
        lexer = self.lexer
        while lexer.at("suffix") or (lexer.at(",") and lexer.ahead(1).text == "suffix"):
            lexer.accept(",")
            lexer.next()
            name = lexer.name("a suffix")
            if name.text not in self.suffixes:
                raise ModelError(name, f"the suffix {name.text} is not declared")
            declaration.suffix_defaults[name.text] = self.value()

    def _attributes(self, declaration: Declaration) -> None:
        lexer, kind = self.lexer, declaration.kind
        stated = 0  # a set's dimension, or 0 until something has fixed it
        while not lexer.at(";"):
            if lexer.accept(","):
                continue
            word = spelling(lexer.peek())
            if word in _FLAGS[kind]:
                declaration.flags.add(lexer.next().text)
                if kind == "set" and lexer.accept("by"):
                    self._ordering(declaration)
            elif word == "dimen" and kind == "set":
                lexer.next()
                declaration.dimension = stated = self._dimension(stated)
            elif lexer.at("==") and kind == "param":  # a test of its data, where `=` would define it
                declaration.requirements.append(Requirement(lexer.next()._replace(text="="), self.value()))
            elif word in (":=", "=", "default", *_REQUIREMENTS[kind]):
                operand = self._attribute(declaration, lexer.next()._replace(text=word), stated)
                if kind == "set" and operand.dimension:
                    declaration.dimension = stated = operand.dimension
            elif word in _COLUMN_PHRASES and kind == "var":
                self._column_phrase(declaration, lexer.next())
            elif word == "suffix" and kind == "var":
                self.suffix_phrases(declaration)
            else:
                raise lexer.expected(f"';' or an attribute of {declaration.name}")

    def _ordering(self, declaration: Declaration) -> None:
        if self.lexer.accept("reversed"):
            declaration.flags.add("reversed")
        declaration.order = self.set_value(dimension=1)

    def _dimension(self, stated: int) -> int:
        allowed = [stated] if stated else range(1, MAX_DIMENSION + 1)
        if not self.lexer.at(*map(str, allowed)):
            raise self.lexer.expected(f"the dimension {stated or f'1 to {MAX_DIMENSION}'}")
        return int(self.lexer.next().text)

    def _attribute(self, declaration: Declaration, at: Token, dimension: int) -> Node:
        kind, word = declaration.kind, at.text
        if kind == "set":
            operand = self.set_value(dimension)
        elif word in ("in", "within"):
            operand = self.set_value(dimension=1)
        else:
            operand = self.value()
        is_default = word == "default" or (kind, word) == ("var", ":=")
        if word in ("in", "within"):  # AMPL takes either word for the other
            declaration.requirements.append(Requirement(at._replace(text="in"), operand))
        elif word == "=" and "arc" in declaration.flags:  # an arc is never defined, so this is its two bounds
            declaration.requirements += [
                Requirement(at._replace(text=mark), operand) for mark in (">=", "<=")
            ]
        elif not is_default and word not in (":=", "="):
            declaration.requirements.append(Requirement(at, operand))
        elif declaration.definition or declaration.default:
            raise ModelError(at, f"{declaration.name} already has a definition or a default")
        elif is_default:
            declaration.default = operand
        else:
            declaration.definition = operand
        return operand

    def _column_phrase(self, variable: Declaration, phrase: Token) -> None:
        """`coeff`, `obj`, `cover`, `from` or `to`, each with a list of `{indexing} target coefficient`."""
        self._column_term(variable, phrase)
        while self.lexer.at(",") and self._names_a_target(self.lexer.ahead(1), phrase):
            self.lexer.next()
            self._column_term(variable, phrase)

    def _names_a_target(self, token: Token, phrase: Token) -> bool:
        named = self.declarations.get(token.text)
        return token.text == "{" or (named is not None and named.kind == _COLUMN_PHRASES[phrase.text])

    def _column_term(self, variable: Declaration, phrase: Token) -> None:
        kind = _COLUMN_PHRASES[phrase.text]
        with self.scope():
            indexing = self.optional_indexing()
            target = self.reference()
            entity = target.declaration
            if entity.kind != kind or target.suffix or entity.sides or entity.is_generic:
                raise ModelError(target.at, f"{phrase.text} expects the name of a plain {kind}")
            operator, factors = self._coefficient(variable, phrase)
        _require_constant(variable, [indexing, *factors, *target.operands])
        itself = Own(phrase, Type.NUMBER, declaration=variable, aspect="formula")
        term = arithmetic(phrase, operator, *factors, itself)
        if phrase.text == "from":  # a node's terms are its net inflow
            term = arithmetic(phrase, "negate", term)
        variable.targets.append(entity)
        entity.column_terms.append(ColumnTerm(variable, indexing, target, term))

    def _coefficient(self, variable: Declaration, phrase: Token) -> tuple[str, list[Node]]:
        """The operator that makes a term of the variable, and its other operands: a number, or pieces."""
        lexer = self.lexer
        if phrase.text == "cover" or lexer.at(",", ";", *_ARC_PHRASES):
            return "*", [number(phrase, 1.0)]
        if not lexer.accept("<<"):
            return "*", [self.value()]
        pieces = self.breakpoints_and_slopes()
        if lexer.at(variable.name):
            named = self.reference()
            slots = [node.slot if isinstance(node, Dummy) else None for node in named.operands]
            if named.suffix or slots != (slots_of(variable.indexing)):
                raise ModelError(named.at, f"expected the very member of {variable.name} that is declared")
        return "<<", pieces

    def suffix_declaration(self) -> SuffixDeclaration:
        """What follows `suffix`. The result is entered in `suffixes`, where it replaces an earlier one."""
        lexer = self.lexer
        at = lexer.name()
        if any(at.text in names for names in SUFFIXES.values()):
            raise ModelError(at, f".{at.text} is a built-in suffix")
        suffix = SuffixDeclaration(at.text)
        if lexer.peek().kind == "string":  # an alias
            lexer.next()
        while not lexer.accept(";"):
            if lexer.at(*_DIRECTIONS):
                suffix.direction = lexer.next().text
            elif lexer.at("integer", "binary", "symbolic"):
                suffix.flags.add(lexer.next().text)
            elif lexer.at(">=", "<="):
                suffix.requirements.append(Requirement(lexer.next(), self.value()))
            elif not lexer.accept(","):
                raise lexer.expected(f"';' or an attribute of the suffix {at.text}")
        earlier = self.suffixes.get(at.text)
        if earlier and ("symbolic" in earlier.flags) != ("symbolic" in suffix.flags):
            raise ModelError(at, f"the suffix {at.text} is already declared, with another type")
        self.suffixes[at.text] = suffix
        if "symbolic" in suffix.flags:
            self.suffixes[f"{at.text}_num"] = SuffixDeclaration(f"{at.text}_num", "LOCAL", {"integer"})
        return suffix


def _give_dimension(declaration: Declaration) -> None:
    """To each `{}` in a set's declaration, now that its dimension is known."""

    def fitted(node: Node) -> Node:
        return typed(node, Type.SET, declaration.dimension)

    declaration.definition = declaration.definition and fitted(declaration.definition)
    declaration.default = declaration.default and fitted(declaration.default)
    declaration.requirements = [Requirement(at, fitted(operand)) for at, operand in declaration.requirements]


def _require_constant(declaration: Declaration, parts: Iterable[Node | None]) -> None:
    for part in parts:
        if part and part.varying:
            raise ModelError(part.at, f"this part of {declaration.name} cannot depend on variables")


def _check_constant_parts(declaration: Declaration) -> None:
    parts = [declaration.indexing, declaration.order, *declaration.suffix_defaults.values()]
    parts += [requirement.operand for requirement in declaration.requirements]
    if declaration.kind in ("set", "param"):
        parts += [declaration.definition, declaration.default]
    _require_constant(declaration, parts)
    if declaration.kind == "var" and declaration.definition and declaration.restricted:
        raise unsupported(declaration.at, "a defined variable with bounds or integrality")
    if declaration.order and declaration.dimension != 1:
        raise ModelError(declaration.at, "only a set of single values can be ordered by another")
