"""Compile LaTeX, where pdflatex is installed."""

import shutil
import subprocess

import pytest

needs_tex = pytest.mark.skipif(shutil.which("pdflatex") is None, reason="pdflatex is not installed")


def compiled(folder, source):
    """The log. A source without a preamble gets the least one."""
    if not source.startswith(r"\documentclass"):
        preamble = r"\documentclass{article}\usepackage{amsmath,amssymb}"
        source = f"{preamble}\\begin{{document}}\n{source}\n\\end{{document}}"
    (folder / "page.tex").write_text(source)
    options = ["-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error"]
    run = subprocess.run(
        ["pdflatex", *options, "page.tex"],
        cwd=folder,
        capture_output=True,
        text=True,
        errors="replace",
    )
    assert run.returncode == 0, run.stdout[-1500:]
    return run.stdout
