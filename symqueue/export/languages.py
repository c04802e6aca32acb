"""The little of Python and of C that generated functions need."""

import keyword
import re
from collections.abc import Sequence
from textwrap import wrap

_C_WORDS = (
    "auto break case char const continue default do double else enum extern float for "
    "goto if inline "
    "int long register restrict return short signed sizeof static struct switch typedef union "
    "unsigned void volatile while bool true false asm main NAN INFINITY gamma y0 y1 yn j0 j1 jn "
    "fmax fmin floor ceil round trunc nan signgam linux unix"
)
FUNCTIONS = {
    "exp",
    "expm1",
    "log",
    "sqrt",
    "pow",
    "sin",
    "cos",
    "sinh",
    "cosh",
    "tanh",
    "erf",
    "erfc",
    "fabs",
    "tgamma",
}


class Language:
    """Statements are lists of lines."""

    end = ""
    reserved: frozenset[str] = frozenset(FUNCTIONS)

    def identifier(self, name: str, taken: set[str]) -> str:
        text = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_") or "x"
        text = f"x_{text}" if text[0].isdigit() else text
        while text in self.reserved or text in taken:
            text += "_"
        taken.add(text)
        return text

    def call(self, function: str, *arguments: str) -> str:
        return f"{function}({', '.join(arguments)})"

    def update(self, name: str, value: str) -> list[str]:
        return [f"{name} = {value}{self.end}"]

    def define(self, name: str, value: str) -> list[str]:
        return self.update(name, value)

    def give(self, value: str) -> list[str]:
        return [f"return {value}{self.end}"]

    def power(self, base: str, exponent: str) -> str:
        raise NotImplementedError

    def when(self, condition: str, body: list[str]) -> list[str]:
        raise NotImplementedError

    def unless(self, condition: str, message: str) -> list[str]:
        """Fail unless the condition holds; a nan makes it fail too."""
        raise NotImplementedError

    def fail(self, message: str) -> list[str]:
        raise NotImplementedError

    def repeat(self, index: str, count: int, body: list[str]) -> list[str]:
        raise NotImplementedError

    def function(
        self,
        name: str,
        numbers: Sequence[str],
        callables: Sequence[str],
        body: list[str],
        notes: Sequence[str] = (),
    ) -> list[str]:
        raise NotImplementedError

    def file(self, functions: Sequence[list[str]]) -> str:
        raise NotImplementedError


def _indented(lines: list[str]) -> list[str]:
    return [f"    {line}" if line else "" for line in lines]


def _harmless(text: str) -> str:
    """Text that can end no comment or string."""
    return (
        re.sub(r"[^\w .,:;()\[\]<>=+^~'*/-]", "?", text, flags=re.ASCII)
        .replace("*/", "* /")
        .replace("/*", "/ *")
        .replace("??", "?")
    )


class Python(Language):
    reserved = Language.reserved | frozenset([*keyword.kwlist, "math", "range", "ValueError"])

    def call(self, function: str, *arguments: str) -> str:
        name = {"tgamma": "gamma"}.get(function, function)
        return super().call(f"math.{name}" if function in FUNCTIONS else name, *arguments)

    def power(self, base: str, exponent: str) -> str:
        return f"{base}**{exponent}"

    def when(self, condition: str, body: list[str]) -> list[str]:
        return [f"if {condition}:", *_indented(body)]

    def unless(self, condition: str, message: str) -> list[str]:
        return self.when(f"not {condition}", self.fail(message))

    def fail(self, message: str) -> list[str]:
        return [f'raise ValueError("{_harmless(message)}")']

    def repeat(self, index: str, count: int, body: list[str]) -> list[str]:
        return [f"for {index} in range({count}):", *_indented(body)]

    def function(
        self,
        name: str,
        numbers: Sequence[str],
        callables: Sequence[str],
        body: list[str],
        notes: Sequence[str] = (),
    ) -> list[str]:
        text = [line for note in notes for line in wrap(_harmless(note), 88)]
        doc = [f'"""{text[0]}', "", *text[1:], '"""'] if text else []
        return [f"def {name}({', '.join([*numbers, *callables])}):", *_indented([*doc, *body])]

    def file(self, functions: Sequence[list[str]]) -> str:
        text = "\n\n\n".join("\n".join(lines) for lines in functions) + "\n"
        return f"import math\n\n\n{text}" if "math." in text else text


class C(Language):
    end = ";"
    reserved = Language.reserved | frozenset(_C_WORDS.split())

    def define(self, name: str, value: str) -> list[str]:
        return [f"double {name} = {value};"]

    def power(self, base: str, exponent: str) -> str:
        return self.call("pow", base, exponent)

    def when(self, condition: str, body: list[str]) -> list[str]:
        return [f"if ({condition}) {{", *_indented(body), "}"]

    def unless(self, condition: str, message: str) -> list[str]:
        return [f"if (!({condition})) {self.fail(message)[0]}"]

    def fail(self, message: str) -> list[str]:
        return [f"return NAN; /* {_harmless(message)} */"]

    def repeat(self, index: str, count: int, body: list[str]) -> list[str]:
        return [f"for (int {index} = 0; {index} < {count}; {index}++) {{", *_indented(body), "}"]

    def function(
        self,
        name: str,
        numbers: Sequence[str],
        callables: Sequence[str],
        body: list[str],
        notes: Sequence[str] = (),
    ) -> list[str]:
        arguments = [f"double {x}" for x in numbers] + [f"double (*{f})(double)" for f in callables]
        text = [line for note in notes for line in wrap(_harmless(note), 88)]
        comment = ["/*", *(f" * {line}" for line in text), " */"] if text else []
        head = f"{'' if notes else 'static '}double {name}({', '.join(arguments) or 'void'})"
        return [*comment, head, "{", *_indented(body), "}"]

    def file(self, functions: Sequence[list[str]]) -> str:
        return "#include <math.h>\n\n" + "\n\n".join("\n".join(lines) for lines in functions) + "\n"


LANGUAGES = {"python": Python(), "c": C()}
