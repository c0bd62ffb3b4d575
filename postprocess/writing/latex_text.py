"""Any text for pdflatex without packages, and how wide it is set."""

import re
import unicodedata
from functools import lru_cache

from ..pages.spelling import greek_name

_MATH = {
    **{"×": "times", "·": "cdot", "±": "pm", "≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx"},
    **{"∞": "infty", "√": "surd", "→": "rightarrow", "∇": "nabla", "∂": "partial", "ℓ": "ell"},
    **{"∗": "ast", "∑": "Sigma", "∆": "Delta", "‖": "|", "ϵ": "epsilon", "ε": "varepsilon"},
}
_TEXT = (
    {character: "\\" + character for character in "&%$#_{}"}
    | {character: rf"\ensuremath{{\{name}}}" for character, name in _MATH.items()}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "…": r"\dots{}"}
    | {"′": "'", "’": "'", "‘": "`", "“": "``", "”": "''", "–": "--", "—": "---", "−": "$-$"}
    | {"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "æ": r"\ae{}"}
    | {"°": r"$^\circ$", "∞": r"$\infty$", "⁻": "$^-$", "⁺": "$^+$"}
    # After a line's end these would be read as its arguments, and ` joins ! and ? in a ligature.
    | {"[": "{[}", "*": "{*}", "`": "{`}"}
)
_ACCENTS = {
    unicodedata.normalize("NFD", example)[1]: command
    for example, command in zip("àáâãāăżäåőčç", "`'^~=u.\"rHvc", strict=True)
}
_LIKE_LATIN = {
    greek_name(greek): latin
    for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)
}
_NARROW, _WIDEST = " ().,:;-il'", "MW@%…—"


@lru_cache(4096)
def escape(text: str) -> str:
    """Any text as ASCII for pdflatex. A character that it has no glyph for shows its code point."""
    plain = unicodedata.normalize("NFC", " ".join(text.split()))
    return "".join(map(_character, re.sub(r"-(?=-)", "-\u200b", plain)))


@lru_cache(4096)
def width(text: str) -> float:
    """A rough width in digits, which errs on the wide side."""
    return sum(map(_width, text))


def _width(character: str) -> float:
    if (set_as := _character(character)).startswith("(U+"):
        return 1.3 * len(set_as)
    if character in _NARROW + _WIDEST:
        return 0.75 if character in _NARROW else 2
    return (
        1 if character in "0123456789/" or (character.islower() and character not in "mw") else 1.5
    )


@lru_cache(1024)
def _character(character: str) -> str:
    if character in _TEXT:
        return _TEXT[character]
    if character.isascii() and character.isprintable():
        return character
    if (name := greek_name(character)) and _is_classical(character):
        return _LIKE_LATIN.get(name) or rf"\ensuremath{{\{name}}}"
    base, *marks = list(unicodedata.normalize("NFKD", character))
    if base.isascii() and base.isalnum():
        kind = unicodedata.decomposition(character).partition(" ")[0]
        if kind in ("<super>", "<sub>"):
            return f"${'^' if kind == '<super>' else '_'}{{{base}}}$"
        if all(mark in _ACCENTS for mark in marks):
            for mark in marks:
                base = rf"\{_ACCENTS[mark]}{{{base}}}"
            return base
    return "{}" if character == "\u200b" else f"(U+{ord(character):04X})"


def _is_classical(character: str) -> bool:
    """Whether it is one of the 24 Greek letters, for which alone TeX has names."""
    return "α" <= unicodedata.normalize("NFKD", character)[0].lower() <= "ω"
