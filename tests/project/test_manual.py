"""The manual against the product: options, reasons, links, the tutorial and the commands."""
import re
from functools import cache

import pytest

from harness import ROOT, run

PAGES = {page: page.read_text() for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
MANUAL = "\n".join(text for page, text in PAGES.items() if page.parent.name == "docs")
# The options of PETSc's and SLEPc's objects inside SSR, which the manual names by family.
FAMILIES = re.findall(r"`(-ssr_\w+_)\*`", PAGES[ROOT / "docs/options.md"].split("## The inner solvers")[1])
OPTION = r"(?<![\w-])-[a-z]\w*"


def listed(program, *args):
    return set(re.findall(r"^ +(-[a-z]\w*)", run(program, "-help", *args, status=None).stdout, re.M))


def read_in(*folders):
    """The options that the source reads, which include those that only some runs show."""
    sources = [path.read_text() for folder in folders for path in (ROOT / folder).rglob("*.c")]
    return {name for text in sources for name in re.findall(r'"(-[a-z]\w*)"', text)}


@cache
def options():
    """All that -help shows and that is SSR's: its name says so, or a program of SSR reads it."""
    shown = set().union(*(listed(source.stem) for source in (ROOT / "examples").glob("ssr_*.c")))
    for reflector, step in zip("krylov ns exact eps tracked".split(), "implicit fixed bb momentum flow".split()):
        shown |= listed("ssr_quartic", f"-d 8 -ssr_max_it 1 -ssr_reflector_type {reflector} -ssr_step_type {step}")
    shown |= listed("ssr_allen_cahn", "-n 200 -mat_type aij -ssr_pc_type jacobi -ssr_max_it 1")
    shown |= listed("build/tests/snes/test_snes")
    ours = {name for name in shown | read_in("src") if name.startswith(("-ssr_", "-snes_ssr_"))}
    return ours | shown & read_in("examples") | {"-traceback"}


def test_every_option_is_in_the_manual():
    assert {"-ssr_k", "-ssr_factor_type", "-ssr_eps_type", "-snes_ssr_dirichlet_rows", "-xyz", "-f"} < options()
    named = set(re.findall(OPTION, " ".join(re.findall(r"`[^`\n]+`", MANUAL))))
    assert not {name for name in options() - named if not name.startswith(tuple(FAMILIES))}
    assert not {name for name in read_in("src") - named if name.startswith("-ssr_")}


def test_the_manual_names_no_option_that_does_not_exist():
    named = {name for text in PAGES.values() for name in re.findall(OPTION, text) if name.startswith("-ssr_")}
    # What -help shows of an inner solver depends on its type, so only the family of a name can be checked.
    of_types = ("-ssr_pc_gamg_", "-ssr_pc_hypre_", "-ssr_mg_", "-ssr_factor_mat_", "-ssr_eps_lobpcg_", "-ssr_eps_gd_",
                "-ssr_levels_ksp_", "-ssr_levels_pc_mg_", "-ssr_levels_mg_levels_")
    unknown = {name for name in named - options() if not name.startswith(of_types)}
    assert not {name for name in unknown if not (name.endswith("_") and any(o.startswith(name) for o in options()))}


def test_every_reason_is_in_the_manual_with_its_value():
    reasons = re.findall(r"SSR_((?:CON|DI)VERGED_\w+) += (-?\d+)", (ROOT / "include/ssrsolver.h").read_text())
    rows = re.findall(r"^\| `((?:CON|DI)VERGED_\w+)` \| (-?\d+) \|", MANUAL.replace("−", "-"), re.M)
    assert len(reasons) > 16 and sorted(reasons) == sorted(rows)


def test_the_manual_names_no_function_that_does_not_exist():
    headers = " ".join(path.read_text() for path in (ROOT / "include").rglob("*.h"))
    pattern = r"\b(?:SNES)?SSR[A-Z][a-z]\w+"
    assert not set(re.findall(pattern, MANUAL)) - set(re.findall(pattern, headers)) - set(re.findall(
        pattern, (ROOT / "src/sys/package.c").read_text()))


def anchors(text):
    titles = re.findall(r"^#+ (.*)", re.sub(r"```.*?```", "", text, flags=re.S), re.M)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def test_no_link_is_broken():
    links = [(page, *link) for page, text in PAGES.items() for link in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", text)]
    assert len(links) > 20
    for page, path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists(), f"{page.name} links to {path}"
        assert not anchor or anchor in anchors(target.read_text()), f"{page.name} links to {path}#{anchor}"


def test_the_tutorial_shows_its_program_as_it_is():
    assert f"```c\n{(ROOT / 'examples/tutorials/first.c').read_text()}```" in PAGES[ROOT / "docs/tutorial.md"]


@pytest.mark.parametrize("name", ["tutorial", "options", "choosing"])
def test_the_commands_of_a_page(name, tmp_path):
    commands = re.findall(r"^    (?:mpiexec -n (\d+) )?\./(\w+)(.*)", PAGES[ROOT / f"docs/{name}.md"], re.M)
    assert commands
    for ranks, program, words in commands:
        path = program if program.startswith("ssr_") else f"build/examples/tutorials/{program}"
        done = run(path, words, ranks=int(ranks or 1), status=2 if "-ssr_max_it" in words else 0, cwd=tmp_path)
        assert "not used" not in done.stderr
