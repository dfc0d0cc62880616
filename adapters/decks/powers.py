"""Powers that jinja2 would read in another way than mathematics and rsfem's formulas do."""

from jinja2 import TemplateSyntaxError, nodes
from jinja2.parser import Parser


class UnclearPower(TemplateSyntaxError):
    """Its message says which brackets to write."""


class PowerParser(Parser):
    """jinja2 takes `-x**2` for `(-x)**2`, and `a**b**c` for `(a**b)**c`. This refuses both.

    The tree keeps no brackets, so they can only be seen while parsing.
    """

    def parse_pow(self) -> nodes.Expr:
        line, stream = self.stream.current.lineno, self.stream
        while stream.current.type == "add" and stream.look().type == "sub":
            next(stream)
        has_minus = stream.current.type == "sub"
        base = self.parse_unary()
        if not stream.skip_if("pow"):
            return base
        exponent = self.parse_unary()
        if stream.current.type == "pow":
            self.fail(
                "a power of a power, `a**b**c`, needs brackets here. Write `a**(b**c)`, which is "
                "what a formula means by it, or `(a**b)**c`.",
                line,
                UnclearPower,
            )
        if has_minus and not (isinstance(base, nodes.Neg) and _is_odd(exponent)):
            self.fail(
                "a minus before a power, `-x**2`, needs brackets here. Write `-(x**2)`, which is "
                "what a formula means by it, or `(-x)**2`.",
                line,
                UnclearPower,
            )
        return nodes.Pow(base, exponent, lineno=line)


def _is_odd(exponent: nodes.Expr) -> bool:
    """With such an exponent, both readings agree."""
    number = exponent.node if isinstance(exponent, nodes.Neg) else exponent
    return isinstance(number, nodes.Const) and number.value in range(1, 100, 2)
