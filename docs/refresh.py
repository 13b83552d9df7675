"""Run the examples of some pages, and rewrite their printed results and pictures.

    python docs/refresh.py README.md docs/*.md

A ``python`` block may be followed by a ``text`` block, which receives what it prints,
and then by an image, which receives the figure that it draws.
"""

import contextlib
import io
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

from matplotlib import pyplot

ROOT = Path(__file__).resolve().parent.parent
_EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n(?P<printed>.*?)^```\n)?"
    r"(?:\n!\[[^\]]*\]\((?P<picture>[^)]+)\))?",
    re.MULTILINE | re.DOTALL,
)


def examples(page: Path) -> list[re.Match[str]]:
    """Return a page's examples, with the groups code, printed and picture."""
    return list(_EXAMPLE.finditer(page.read_text(encoding="utf-8")))


def run(example: re.Match[str], namespace: dict[str, Any]) -> str:
    """Run an example, and return what it prints."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(example["code"], namespace)
    return "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())


def refresh(page: Path) -> None:
    """Rewrite one page's results and pictures."""
    text, done, parts = page.read_text(encoding="utf-8"), 0, []
    namespace: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for example in examples(page):
            printed = run(example, namespace)
            if example["printed"] is not None:
                parts += [text[done : example.start("printed")], printed]
                done = example.end("printed")
            if example["picture"]:
                picture = page.parent / example["picture"]
                pyplot.savefig(picture, dpi=120, bbox_inches="tight")
            pyplot.close("all")
    page.write_text("".join([*parts, text[done:]]), encoding="utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        refresh(Path(name).resolve())
