"""Mathematics in a .tex file compiles, or gets a warning."""

import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import ROOT, write

from mimo_gibbs import MimoGibbsWarning, load_result
from mimo_gibbs.experiments.outputs import render
from mimo_gibbs.report.latex_commands import SYMBOLS
from mimo_gibbs.report.latex_math import latex_math, pieces
from mimo_gibbs.report.view import View

pytestmark = pytest.mark.usefixtures("in_threads")

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX with pgfplots")

FORMULAS = [
    r"$\mathbb{E}[x] \in \mathbb{C}^{\mathbb{N}} \mathfrak{R} \mathscr{L} \mathregular{a}$",
    r"$P_\text{50% a_b} \boldsymbol{\alpha} \operatorname{tr} \mathbfit{x} \widebar{x} 5\degree$",
    r"$\dfrac{1}{2} \binom{n}{k} \overset{a}{=} \underset{b}{=} \hspace{0.5} a & b$",
    r"$α_β ≤ x² é \"o \~n \^a x_\max y^\ldots \hat\theta$ costs \$5, or $\$6$",
]


def save(title):
    result = load_result(ROOT / "figures" / "fig5.json")
    view = View.parse({"title": title, "math": True, "curves": "zf", "size": (9, 6)})
    Path("x.tex").write_bytes(render(result, view, "tex")["tex"])


def compile_it(packages=None):
    """Alone, or else through a document that loads these packages."""
    name = "x"
    if packages:
        body = r"\begin{document}\input{x}\input{x}\end{document}"
        name = write("paper.tex", rf"\documentclass{{article}}\usepackage{{{packages}}}{body}").stem
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", name]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1000:]
    assert "Missing character" not in Path(f"{name}.log").read_text(errors="replace")


@needs_latex
@pytest.mark.slow
@pytest.mark.filterwarnings("error::mimo_gibbs.MimoGibbsWarning")
def test_what_gets_no_warning_compiles_alone_and_as_an_input():
    symbols = [f"$a\\{name}$" for name in sorted(SYMBOLS)]
    lines = [" ".join(symbols[start : start + 30]) for start in range(0, len(symbols), 30)]
    save("\n".join([*FORMULAS, *lines]))
    for packages in (None, "pgfplots", "amsmath,amssymb,pgfplots"):
        compile_it(packages)


@needs_latex
@pytest.mark.slow
def test_a_symbol_of_the_ams_needs_a_package_only_in_the_users_document():
    with pytest.warns(MimoGibbsWarning, match=r"cannot set \\lesssim .* amssymb"):
        save(r"$a \lesssim b$")
    compile_it()
    compile_it("amssymb,pgfplots")


@pytest.mark.parametrize(
    "formula", [r"$x^\sqrt{2}$", r"$x^2'$", r"$\bar\mathbf{a}$", r"$\mathbb{\alpha}$"]
)
def test_loose_syntax_gets_a_warning(formula):
    with pytest.warns(MimoGibbsWarning, match="may not compile, since LaTeX is stricter"):
        save(formula)


def test_formulas_are_found_and_spelt_as_matplotlib_reads_them():
    assert pieces(r"$a$ costs $5") == ["$a$ costs $5"]
    assert pieces(r"\$5 or $\$6$") == ["$5 or ", r"\$6", ""]
    assert latex_math(r"α_\max \text{5%}") == r"{\alpha}_{\max} \text{5\%}"
