"""Parses the bodies of objectives and constraints, and brings each relation to one form."""

from typing import NamedTuple

from loqo_ampl.translator.syntax.expressions import IMPLICATIONS, ExpressionParser, arithmetic, spelling
from loqo_ampl.translator.syntax.lexer import ModelError, Token, unsupported
from loqo_ampl.translator.syntax.nodes import Declaration, Node, Row, Type, number
from loqo_ampl.translator.syntax.scopes import Level, typed

_LOGICAL_MARKS = ("!=", "<>", "<", ">", "or", "||", "and", "&&", "in", "not", *IMPLICATIONS)


class _Chain(NamedTuple):
    """One to three expressions, with the same relation between each two."""

    parts: list[Node]
    relation: str

    @property
    def inequalities(self) -> int:
        """An equation counts as two."""
        return 2 if self.relation == "=" else len(self.parts) - 1


class RelationParser(ExpressionParser):
    def objective(self, declaration: Declaration) -> None:
        body = self.value() if self.lexer.accept(":") else number(declaration.at, 0.0)
        declaration.definition = self._with_column_terms(body, declaration.at)

    def constraint(self, declaration: Declaration) -> None:
        lexer, at = self.lexer, declaration.at
        if lexer.at(";") and "node" in declaration.flags:
            zero = number(at, 0.0)
            declaration.row = Row(self._with_column_terms(zero, at), zero, zero)
            return
        lexer.expect(":")
        chain = self._chain()
        if word := lexer.accept("complements"):
            self._complementarity(declaration, chain, word, self._chain())
            return
        if not chain.relation:
            raise lexer.expected("'<=', '>=' or '='")
        row = _row(chain, declaration)
        declaration.row = row._replace(body=self._with_column_terms(row.body, at))

    def _with_column_terms(self, body: Node, at: Token) -> Node:
        """A body that does not say where the terms of later variables go has them added."""
        return body if self.saw_placeholder else arithmetic(at, "+", body, self.placeholder(at))

    def _chain(self) -> _Chain:
        lexer = self.lexer
        parts, relation = [self._part()], ""
        if mark := lexer.accept("<=", ">=", "=", "=="):
            relation = spelling(mark)
            parts.append(self._part())
            if relation != "=" and lexer.accept(relation):
                parts.append(self._part())
        return _Chain(parts, relation)

    def _part(self) -> Node:
        node = self.expression(Level.UNION)
        if node.type is Type.LOGICAL:
            raise unsupported(node.at, "a logical constraint")
        if self.lexer.at(*_LOGICAL_MARKS):
            mark = self.lexer.peek()
            raise unsupported(mark, f"a logical constraint, here with {mark.text!r},")
        return typed(node, Type.NUMBER)

    def _complementarity(self, declaration: Declaration, left: _Chain, word: Token, right: _Chain) -> None:
        if left.inequalities + right.inequalities != 2:
            raise ModelError(
                word, "the two sides of 'complements' need two inequalities in all, or one equation"
            )
        if self.saw_placeholder:
            raise ModelError(word, "a complementarity constraint takes no terms from later variables")
        sides = []
        for letter, chain in (("L", left), ("R", right)):
            at = declaration.at._replace(text=f"{declaration.name}.{letter}")
            side = Declaration(
                "constraint", at, declaration.indexing, default=declaration.default, parent=declaration
            )
            side.row = _row(_with_constant_last(chain), declaration)
            sides.append(side)
        declaration.sides = sides
        at = declaration.at._replace(text=f"{declaration.name}$cvar")
        declaration.helper = Declaration("var", at, declaration.indexing, parent=declaration)


def _with_constant_last(chain: _Chain) -> _Chain:
    """`0 <= x` as `x >= 0`, so that the side's body is x."""
    if chain.inequalities != 1 or chain.parts[0].varying:
        return chain
    return _Chain(chain.parts[::-1], "<=" if chain.relation == ">=" else ">=")


def _row(chain: _Chain, declaration: Declaration) -> Row:
    parts, relation = chain
    if len(parts) == 1:
        return Row(parts[0])
    if len(parts) == 3:
        lower, body, upper = parts if relation == "<=" else reversed(parts)
        if lower.varying or upper.varying:
            cause = f"the outer parts of the double inequality {declaration.name} cannot depend on variables"
            raise ModelError(declaration.at, cause)
        return Row(body, lower, upper)
    body, limit = parts
    if limit.varying or limit.draws:  # a random limit of an equation must be drawn only once
        body = arithmetic(limit.at, "+", body, arithmetic(limit.at, "negate", limit))
        limit = number(limit.at, 0.0)
    return Row(body, None if relation == "<=" else limit, None if relation == ">=" else limit)
