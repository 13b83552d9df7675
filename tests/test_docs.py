"""The manual's examples run and print what it shows, and its links lead somewhere."""

import re

import pytest

from docs.refresh import ROOT, examples, run

PAGES = {
    str(page.relative_to(ROOT)): page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if not {"_build", "jupyter_execute"} & set(page.parts)
}
NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?"


def same(printed, shown):
    """Compare words exactly, and numbers to the last digit shown."""
    words = [re.sub(NUMBER, " ", text).split() for text in (printed, shown)]
    assert words[0] == words[1]
    numbers = (re.findall(NUMBER, text) for text in (printed, shown))
    for new, old in zip(*numbers, strict=True):
        last = 10.0 ** -len(old.partition(".")[2]) if "." in old else 0
        assert float(new) == pytest.approx(float(old), rel=1e-3, abs=1.01 * last)


@pytest.mark.parametrize("name", [name for name in PAGES if examples(PAGES[name])])
def test_examples_run_and_print_what_is_shown(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for example in examples(PAGES[name]):
        printed = run(example, namespace)
        if example["printed"] is not None:
            same(printed, example["printed"])
    assert "pp" in namespace


@pytest.mark.parametrize("name", PAGES)
def test_links_resolve(name):
    targets = re.findall(r"\]\((?!http)([^)#]+)", PAGES[name].read_text("utf-8"))
    assert not [t for t in targets if not (PAGES[name].parent / t).exists()]
