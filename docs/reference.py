"""Makes the reference of the public C and Python functions from their comments: reference.py FOLDER."""
import ast
import html
import re
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = ROOT / "src/binding/python/ssr"
STYLE = """body { font: 16px/1.45 sans-serif; max-width: 62em; margin: 2em auto; padding: 0 1em }
pre { background: #f3f4f6; padding: .5em; white-space: pre-wrap } h3 { margin: 1.6em 0 .3em } a { color: #0b57a4 }
nav p { font-size: 85% }"""


class Entry(NamedTuple):
    name: str
    signature: str
    text: str


class Chapter(NamedTuple):
    title: str
    text: str
    types: str
    entries: list[Entry]


def c_comments() -> dict[str, str]:
    """The text of each /*@ Name - text @*/, by name."""
    sources = "".join(path.read_text(encoding="utf-8") for path in sorted((ROOT / "src").rglob("*.c")))
    return {name: textwrap.dedent("  " + text) for name, text in re.findall(r"/\*@\s+(\w+) - (.*?)@\*/", sources, re.S)}


def c_chapters() -> Iterator[Chapter]:
    comments = c_comments()
    for path in sorted((ROOT / "include").glob("*.h"), key=lambda path: (path.stem != "ssrsolver", path.stem)):
        header = path.read_text(encoding="utf-8")
        declared = re.findall(r"^SSR_EXTERN ([^;(]*?(\w+)\([^;]*\));", header, re.M)
        entries = [Entry(name, " ".join(signature.split()), comments.get(name, "")) for signature, name in declared]
        comment = r"(?:/\*(?:(?!\*/).)*\*/\n)?"
        definition = r'typedef[^;{]*(?:{.*?})?[^;]*;|#define SSR\w+ +"\w+"'
        types = re.findall(f"^{comment}(?:{definition})", header, re.M | re.S)
        if entries or types:
            purpose = header[:header.index("*/")].strip("/* \n")
            yield Chapter(f"C: {path.name}", purpose, "\n".join(types), entries)


def python_entries(nodes: list[ast.stmt], prefix: str) -> Iterator[Entry]:
    for node in nodes:
        if not isinstance(node, (ast.ClassDef, ast.FunctionDef)) or node.name.startswith("_"):
            continue
        name, text = prefix + node.name, ast.get_docstring(node) or ""
        if isinstance(node, ast.ClassDef):
            start = [item for item in node.body if isinstance(item, ast.FunctionDef) and item.name == "__init__"]
            fields = [ast.unparse(item) for item in node.body if isinstance(item, ast.AnnAssign)]
            lines = [f"class {node.name}{parameters(start[0]) if start else ''}"]
            lines += [f"    {field}" for field in fields if not field.startswith("_")]
            text += "".join(f"\n\n{ast.get_docstring(item) or ''}" for item in start)
            yield Entry(name, "\n".join(lines), text.strip())
            yield from python_entries(node.body, name + ".")
        elif not any(isinstance(mark, ast.Attribute) and mark.attr == "setter" for mark in node.decorator_list):
            attribute = any(ast.unparse(mark).endswith("property") for mark in node.decorator_list)
            result = f" -> {ast.unparse(node.returns)}" if node.returns else ""
            yield Entry(name, node.name + ("" if attribute else parameters(node)) + result, text)


def parameters(function: ast.FunctionDef) -> str:
    return "(" + re.sub(r"^(self|cls)\b(, )?", "", ast.unparse(function.args)) + ")"


def parse(path: Path) -> ast.Module:
    return ast.parse(path.read_text(encoding="utf-8"))


def exported(path: Path) -> list[ast.stmt]:
    """What a module defines, with what a package takes from its own modules. __all__, if there is one, chooses."""
    body, nodes = parse(path).body, []
    for node in body:
        if isinstance(node, ast.ImportFrom) and node.level == 1 and node.module and path.stem == "__init__":
            source = path.parent / f"{node.module}.py"
            names = {alias.name for alias in node.names}
            nodes += [item for item in (parse(source).body if source.exists() else []) if name_of(item) in names]
        nodes.append(node)
    chosen = [node.value for node in body if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__"]
    return [node for node in nodes if not chosen or name_of(node) in ast.literal_eval(chosen[0])]


def name_of(node: ast.stmt) -> str:
    return getattr(node, "name", "")


def python_chapters() -> Iterator[Chapter]:
    """A module from which the package takes its own names has no chapter."""
    top = PACKAGE / "__init__.py"
    taken = {node.module for node in parse(top).body if isinstance(node, ast.ImportFrom)}
    others = [path for path in sorted(PACKAGE.glob("[a-z]*.py")) if path.stem not in taken]
    for path in [top, *others, *sorted(PACKAGE.glob("[a-z]*/__init__.py"))]:
        module = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
        if entries := list(python_entries(exported(path), module + ".")):
            yield Chapter(f"Python: {module}", ast.get_docstring(parse(path)) or "", "", entries)


def chapters() -> list[Chapter]:
    return [*c_chapters(), *python_chapters()]


def link(name: str) -> str:
    return f'<a href="#{html.escape(name)}">{html.escape(name)}</a>'


def prose(text: str, names: set[str]) -> str:
    """Paragraphs, in which the names of functions are links. One with an indented line or a column keeps its lines."""
    marked = re.sub(r"\b\w+(?=\(\))", lambda word: link(word[0]) if word[0] in names else word[0], html.escape(text))
    marked = re.sub(r"`([^`\n]+)`", r"<code>\1</code>", marked)
    paragraphs = filter(str.strip, re.split(r"\n\s*\n", marked.rstrip()))
    return "".join(f"<pre>{lines}</pre>\n" if re.search(r"(?m)^ |\S  +\S", lines) else f"<p>{lines}</p>\n"
                   for lines in paragraphs)


def page(book: list[Chapter]) -> str:
    names = {entry.name for chapter in book for entry in chapter.entries}
    parts = ['<!DOCTYPE html>\n<html lang="en"><meta charset="utf-8"><title>SSR reference</title>',
             f"<style>{STYLE}</style><h1>SSR reference</h1><nav>"]
    for chapter in book:
        parts.append(f"<b>{link(chapter.title)}</b><p>{', '.join(link(entry.name) for entry in chapter.entries)}</p>")
    parts.append("</nav>")
    for title, text, types, entries in book:
        parts.append(f'<h2 id="{html.escape(title)}">{html.escape(title)}</h2>\n{prose(text, names)}')
        parts.append(f"<pre>{html.escape(types)}</pre>" if types else "")
        parts += [f'<h3 id="{name}">{name}</h3>\n<pre>{html.escape(signature)}</pre>\n{prose(text, names)}'
                  for name, signature, text in entries]
    return "\n".join(parts) + "</html>\n"


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    target = Path(sys.argv[1]) / "index.html"
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_suffix(".tmp")
    draft.write_text(page(chapters()), encoding="utf-8")
    draft.replace(target)
    print(f"The reference is in {target}")


if __name__ == "__main__":
    main()
