"""From tokens to the tree of the grammar."""

from collections.abc import Iterable, Iterator
from functools import cache
from importlib.resources import files

from lark import Lark, Token, Tree, UnexpectedToken
from lark.lexer import Lexer

from symqueue.verification.reader.tokens import Tokens


class _Given(Lexer):
    """Lark hands a custom lexer whatever ``parse`` was given, here the tokens themselves."""

    def __init__(self, _: object) -> None:
        pass

    def lex(self, tokens: Iterable[Token]) -> Iterator[Token]:  # type: ignore[override]
        return iter(tokens)


@cache
def _parser() -> Lark:
    return Lark(
        files(__package__).joinpath("grammar.lark").read_text("utf-8"), parser="lalr", lexer=_Given
    )


def parse(tokens: Tokens) -> Tree[Token]:
    span = tokens.span
    try:
        return _parser().parse(tokens)
    except UnexpectedToken as error:
        if error.token.type == "$END":
            raise span.error(span.stop, "the formula ends too early.") from None
        raise span.error(error.token.start_pos or 0, "this is not expected here.") from None
