"""A report as a LaTeX document, whose tables and figures can be copied into a paper."""

import re
from collections.abc import Mapping

from gpuqap.reports.document import Document, Heading, Note, Plot, Table
from gpuqap.reports.plain import printable

LONGEST_UNWRAPPED = 24  # characters in a column of names
NAMES_WIDTH = 0.46  # of the line, for the columns that wrap

_PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage[a4paper,margin=18mm]{geometry}
\usepackage{array,booktabs,graphicx,iftex,longtable}
\ifPDFTeX\usepackage[T1]{fontenc}\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}\fi
\setlength{\parindent}{0pt}\setlength{\parskip}{6pt}\setlength{\tabcolsep}{4pt}
% pdfLaTeX stops at a letter that it does not know; show its code instead.
\newcommand{\orcode}[2]{\ifPDFTeX\ifcsname u8:\detokenize{#1}\endcsname\else
  \DeclareUnicodeCharacter{#2}{[U+#2]}\fi\fi}"""
_SPECIAL = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
    "[": "{[}",  # after a row's end, these two would be read as its options
    "*": "{*}",
}


def escape(text: str) -> str:
    escaped = printable(text).translate(str.maketrans(_SPECIAL))
    return re.sub(r"([-,'])(?=\1)", r"\1{}", escaped)  # no ligatures


def as_latex(document: Document, pictures: Mapping[str, str]) -> str:
    blocks = [rf"\section*{{{escape(document.title)}}}"]
    for part in document.parts:
        match part:
            case Heading(text):
                blocks.append(rf"\subsection*{{{escape(text)}}}")
            case Note(text):
                blocks.append(escape(text))
            case Table():
                blocks.append(_table(part))
            case Plot(name, caption):
                size = r"width=\linewidth,height=0.85\textheight,keepaspectratio"
                picture = rf"\includegraphics[{size}]{{{pictures[name]}}}"
                blocks.append(
                    f"\\begin{{center}}\n{picture}\\\\*\n{escape(caption)}\n\\end{{center}}"
                )
    body = "\n\n".join(blocks)
    foreign = sorted(character for character in set(body) if not character.isascii())
    codes = "".join(f"\\orcode{{{letter}}}{{{ord(letter):04X}}}\n" for letter in foreign)
    return f"{_PREAMBLE}\n{codes}\\begin{{document}}\n\n{body}\n\n\\end{{document}}\n"


def _table(table: Table) -> str:
    wraps = [
        max((len(row[column]) for row in table.rows), default=0) > LONGEST_UNWRAPPED
        for column in range(table.text_columns)
    ]
    width = NAMES_WIDTH / max(1.3, sum(wraps))
    wrapped = rf">{{\raggedright\arraybackslash}}p{{{width:.2f}\linewidth}}"
    columns = "".join(wrapped if wrap else "l" for wrap in wraps)
    columns += "r" * (len(table.header) - table.text_columns)
    header, *rows = (" & ".join(map(escape, row)) + r" \\" for row in (table.header, *table.rows))
    top = [rf"{{\footnotesize\begin{{longtable}}{{{columns}}}", r"\toprule", header]
    return "\n".join([*top, r"\midrule\endhead", *rows, r"\bottomrule", r"\end{longtable}}"])
