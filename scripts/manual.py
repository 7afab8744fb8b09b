"""Turns a Markdown page of the docs into a manual page: manual.py NAME.SECTION VERSION < PAGE

It knows only what those pages use: headings, paragraphs, lists, code and tables. A row of a table
becomes a tagged paragraph, since a terminal is too narrow for the table itself.
"""

import re
import sys
from collections.abc import Iterator


def escape(text: str) -> str:
    text = text.replace("\\", r"\e").replace("-", r"\-").replace("'", r"\(aq")
    text = re.sub(r"[^ -~]", lambda match: rf"\[u{ord(match[0]):04X}]", text)
    return r"\&" + text if text.startswith(".") else text


def inline(text: str) -> str:
    text = escape(re.sub(r"\[([^]]+)]\([^)]+\)", r"\1", text))
    return re.sub(r"`([^`]+)`|\*\*(.+?)\*\*", lambda match: rf"\fB{match[1] or match[2]}\fR", text)


def table(lines: list[str]) -> Iterator[str]:
    heading, _, *rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in lines)
    for tag, *middle, last in rows:
        notes = "".join(f" ({name.lower()}: {cell})" for name, cell in zip(heading[1:], middle))
        yield from (".TP", inline(tag + notes), inline(last))


def block(lines: list[str]) -> Iterator[str]:
    marks, _, title = lines[0].partition(" ")
    if marks in ("##", "###"):
        yield f'.SH "{inline(title)}"' if marks == "##" else f'.SS "{inline(title)}"'
    elif marks.startswith("```"):
        yield from (".PP", ".RS 4", ".nf", *map(escape, lines[1:-1]), ".fi", ".RE")
    elif marks == "|":
        yield from table(lines)
    else:
        yield ".PP"
        for line in lines:
            if line.startswith("- "):
                yield r".IP \(bu 2"
            yield inline(line.removeprefix("- ").strip())


def main() -> None:
    name, _, section = sys.argv[1].rpartition(".")
    source = sys.stdin.buffer.read().decode()
    title, *blocks = re.findall(r"^```.*?^```$|^\S.*?(?=\n\n|\n\Z)", source,
                                re.MULTILINE | re.DOTALL)
    summary = title[2:].removeprefix(f"{name}: ")
    print(f'.TH {name.upper()} {section} "" "Waypost {sys.argv[2]}"', ".nh", ".ad l", ".SH NAME",
          rf"{escape(name)} \- {escape(summary)}", sep="\n")
    if not blocks[0].startswith("#"):
        print(".SH DESCRIPTION")
    for text in blocks:
        print(*block(text.splitlines()), sep="\n")


if __name__ == "__main__":
    main()
