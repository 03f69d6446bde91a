"""Text that stays text in LaTeX."""

from __future__ import annotations

_SPECIAL = {
    **{character: "\\" + character for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "\n": " ",
}


def escape(text: str) -> str:
    """`text` for pdflatex. A character outside its fonts is written as its code point."""

    def one(character: str) -> str:
        printable = " " <= character <= "~" or ("À" <= character <= "ÿ" and character not in "ÐðÞþ")
        return _SPECIAL.get(character) or (character if printable else f"{{[}}U+{ord(character):04X}{{]}}")

    return "".join(map(one, text))


def document(body: str) -> str:
    """A whole document that needs only a basic LaTeX installation."""
    preamble = "\\documentclass{article}\n\\usepackage{amsmath}\n\\usepackage[margin=2cm]{geometry}\n"
    return f"{preamble}\\begin{{document}}\n{body}\\end{{document}}\n"
