"""The reference that `make docs` writes, against what the library exports."""
import html
import re
import subprocess
import sys

import pytest

from harness import OUT, ROOT


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs")
    subprocess.run([sys.executable, ROOT / "docs/reference.py", folder], check=True, capture_output=True)
    return (folder / "index.html").read_text(encoding="utf-8")


def texts(page):
    """What follows the signature of each entry."""
    return {name: html.unescape(re.sub("<.*?>", "", text)).strip()
            for name, text in re.findall(r'<h3 id="(.*?)">.*?</pre>(.*?)(?=<h[23]|</html)', page, re.S)}


def test_every_exported_function_appears_with_its_comment(page):
    symbols = subprocess.run(["nm", "-D", "--defined-only", OUT / "lib/libssr.so"], check=True, capture_output=True,
                             text=True).stdout
    exported, described = set(re.findall(r" T ([A-Z]\w+)", symbols)), texts(page)
    assert len(exported) > 100 and not {name for name in exported if not described.get(name)}
    assert described["SSRCheckOutputPath"].startswith("Fails, naming the cause, unless a file can be put at this path.")


def test_every_link_has_its_target(page):
    assert set(re.findall(r'href="#(.*?)"', page)) == set(re.findall(r' id="(.*?)"', page))


def test_the_python_package_appears_with_its_docstrings(page):
    described = {name: text for name, text in texts(page).items() if name.startswith("ssr.")}
    assert {"ssr.solve", "ssr.landscape", "ssr.SSR.fromSNES", "ssr.ase.SSR.run"} <= set(described)
    assert not {name for name, text in described.items() if not text}
