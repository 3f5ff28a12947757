"""Reads typeset formulas back into SymPy by the rules of print. It refuses what a person could misread."""

import re
from xml.etree import ElementTree

import sympy as sp

_UNSEEN = r"\\(?:left|right|bigg[lr]|quad|displaystyle|operatorname|allowbreak)(?![a-z])|\\,"
_COMMANDS = {"alpha": "α", "beta": "β", "pi": "π", "Gamma": "Γ", "cdot": "·", "times": "×", "sum": "∑"}
_COMMANDS |= {"int": "∫", "lfloor": "⌊", "rfloor": "⌋", "infty": "∞"}
_NAMES = {"α": "alpha", "β": "beta"}
_CONSTANTS = {"e": sp.E, "π": sp.pi, "∞": sp.oo}
_FUNCTIONS = {"\\exp": sp.exp, "\\ln": sp.log, "\\max": sp.Max, "Γ": sp.gamma, "W": sp.LambertW}
_CLOSING = {"(": ")", "[": "]", "{": "}", "⌊": "⌋", "|": "|"}
_ENDS = {"", "+", "-", "/", ",", "d", ")", "]", "}", "⌋"}
_MARKUP = {
    "mfrac": r"\frac{%s}{%s}",
    "msqrt": r"\sqrt{%s}",
    "msup": "%s^{%s}",
    "msub": "%s_{%s}",
    "msubsup": "%s_{%s}^{%s}",
    "munderover": "%s_{%s}^{%s}",
}


def read_latex(display):
    """The right side of an align* environment, with each "where A = ..." put back."""
    rows = re.sub(r"\\(begin|end)\{align\*\}", "", display).split("\\\\\n")
    return _read_lines([row.split("&") for row in rows])


def read_mathml(display):
    well_formed = display.replace("<wbr>", "").replace("class=more", 'class="more"')
    cells = [_as_latex(cell) for cell in ElementTree.fromstring(well_formed)]
    return _read_lines(zip(cells[::2], cells[1::2], strict=True))


def _as_latex(element):
    parts, text = tuple(map(_as_latex, element)), (element.text or "").replace("−", "-")
    if element.get("linethickness") == "0":
        return rf"\binom{{{parts[0]}}}{{{parts[1]}}}"
    if element.tag in _MARKUP:
        return _MARKUP[element.tag] % parts
    return f"\\{text} " if element.tag == "mi" and len(text) > 1 else "".join(parts) + text + " "


def _read_lines(rows):
    equations = []
    for lead, body in rows:
        if lead.strip():
            equations.append([re.sub(r"\\text\{where \}|where\xa0", "", lead), body.split("=", 1)[1]])
        else:
            equations[-1][1] += f" {body}"
    value = _Reader(equations[0][1]).whole()
    parts = {_Reader(name).whole(): _Reader(text).whole() for name, text in equations[1:]}
    while value.free_symbols & set(parts):
        value = value.xreplace(parts)
    return value


class _Reader:
    def __init__(self, text):
        found = re.findall(r"\\[A-Za-z]+|\d+\.?\d*|\S", re.sub(_UNSEEN, " ", text))
        self.tokens = [_COMMANDS.get(each[1:], each) if each[0] == "\\" else each for each in found]
        self.closing = []

    def whole(self):
        value = self.sum()
        assert not self.tokens
        return value

    def next(self):
        return self.tokens[0] if self.tokens else ""

    def take(self, *tokens):
        return self.tokens.pop(0) if self.next() in tokens else None

    def at_end(self):
        return self.next() in _ENDS or [self.next()] == self.closing[-1:]

    def sum(self):
        total = -self.term() if self.take("-") else self.term()
        while sign := self.take("+", "-"):
            total += self.term() * (1 if sign == "+" else -1)
        return total

    def term(self):
        value = self.power()
        while not self.at_end():
            assert self.take("·", "×") or not self.next()[0].isdigit(), "two numbers run together"
            value *= self.power()
        if self.take("/"):
            value /= self.power()
            assert self.at_end() and self.next() != "/", "a/bc and a/b/c are ambiguous"
        return value

    def power(self):
        value = self.atom()
        value = value ** self.atom() if self.take("^") else value
        return sp.factorial(value) if self.take("!") else value

    def arguments(self):
        self.closing.append(_CLOSING[self.tokens.pop(0)])
        values = [self.sum()]
        while self.take(","):
            values.append(self.sum())
        assert self.take(self.closing.pop())
        return values

    def atom(self):
        if (token := self.next()) in _CLOSING:
            return {"⌊": sp.floor, "|": sp.Abs}.get(token, sp.S)(*self.arguments())
        self.tokens.pop(0)
        if token == "\\ln" and self.next() not in "([":
            argument = self.atom()
            assert self.next() not in "/^" or not self.next(), "ln a/b and ln a^b are ambiguous"
            assert self.at_end() or self.next() in ("\\ln", "∑", "∫", "×"), "ln a b is ambiguous"
            return sp.log(argument)
        if token in _FUNCTIONS:
            value = _FUNCTIONS[token](*self.arguments())
            assert token not in ("\\ln", "\\exp") or self.next() != "^", "ln(a)^b is ambiguous"
            return value
        if token in ("∑", "∫"):
            return self.large(token)
        match token:
            case "\\frac":
                return self.atom() / self.atom()
            case "\\binom":
                return sp.binomial(self.atom(), self.atom())
            case "\\sqrt":
                return sp.sqrt(self.atom())
            case _ if token[0].isdigit():
                return sp.Rational(token)
            case _ if token in _CONSTANTS:
                return _CONSTANTS[token]
        assert token.isalpha(), token
        return sp.Symbol(
            _NAMES.get(token, token) + (f"_{self.atom()}" if self.take("_") else ""), positive=True
        )

    def large(self, sign):
        assert self.take("_")
        index = [sp.Symbol(self.tokens.pop(1), positive=True), self.tokens.pop(1)][0] if sign == "∑" else None
        low, _, high, body = self.atom(), self.take("^"), self.atom(), self.term()
        if index:
            return sp.Sum(body, (index, low, high))
        assert self.take("d")
        return sp.Integral(body, (self.atom(), low, high))
