"""Other people's tables, in the layouts that common tools write."""

import pytest
from conftest import cli, experiment, write

from mimo_gibbs import InputError, MimoGibbsWarning
from mimo_gibbs.readers.curves.layouts import Wanted
from mimo_gibbs.readers.curves.overlays import Overlay, read_overlays

ONE = [[0, 0.1], [4, 0.02], [8, 0.001]]


TWO = [[1, 0.2], [5, 0.05]]


AFF3CT = """[metadata]
title=A code
# ------|-------||-----|----------|---------||---------
# Es/N0 | Eb/N0 || FRA |      BER |     FER ||    ET/RT
#  (dB) |  (dB) ||     |          |         || (hhmmss)
  -3.01 |  0.00 || 100 | 1.00e-01 | 9.0e-01 || 00h00'00
   0.99 |  4.00 || 400 | 2.00e-02 | 3.0e-01 || 00h00'01
   4.99 |  8.00 || 900 | 1.00e-03 | 1.0e-02 || 00h00'09
"""


LAYOUTS = {
    "x last": ("EP,Eb/N0 (dB)\n0.1,0\n0.02,4\n0.001,8", {"EP": ONE}),
    "a remark": ("x,EP,Remark\n0,0.1,checked\n4,0.02,\n8,0.001,", {"EP": ONE}),
    "a title": ("Results of June\n\nx,EP\n0,0.1\n4,0.02\n8,0.001", {"EP": ONE}),
    "a spreadsheet": ("Results of June;\nx;EP\n0;0,1\n4;0,02\n8;0,001", {"EP": ONE}),
    "pairs": ("0,0.1,1,0.2\n4,0.02,5,0.05\n8,0.001,,", {"t 1": ONE, "t 2": TWO}),
    "WebPlotDigitizer": (
        "EP,,AMP,\nX,Y,X,Y\n0,0.1,1,0.2\n4,0.02,5,0.05\n8,0.001,,",
        {"EP": ONE, "AMP": TWO},
    ),
    "pandas": (",x,BER\n0,0,0.1\n1,4,0.02\n2,8,0.001", {"t": ONE}),
    "pandas, unnamed": (",0,1\n0,0,0.1\n1,4,0.02\n2,8,0.001", {"1": ONE}),
    "long": (
        "detector,ebn0,ber\nEP,0,0.1\nEP,4,0.02\nEP,8,0.001\nAMP,1,0.2\nAMP,5,0.05",
        {"EP (t)": ONE, "AMP (t)": TWO},
    ),
    "long, by a number": (
        "rx,ebn0,ber\n2,0,0.1\n2,4,0.02\n4,0,0.01",
        {"rx = 2 (t)": ONE[:2], "rx = 4 (t)": [[0, 0.01]]},
    ),
    "MATLAB's rows": ("0,4,8\n0.1,0.02,0.001", {"t": ONE}),
    "named rows": ("EbN0,0,4,8\nEP,0.1,0.02,0.001", {"EP": ONE}),
    "savetxt": ("# EbN0 EP\n0 0.1\n4 0.02\n8 0.001", {"EP": ONE}),
    "Engauge, quoted": ('x,EP\n"0,000","0,100"\n"4,000","0,020"\n"8,000","0,001"', {"EP": ONE}),
    "Engauge, in turn": (
        "x,EP\n0,0.1\n4,0.02\n8,0.001\n\nx,AMP\n1,0.2\n5,0.05",
        {"EP": ONE, "AMP": TWO},
    ),
    "AFF3CT": (AFF3CT, {"t": ONE}),
    "one name twice": ("x,EP,EP\n1,0.2,0.2\n5,0.05,0.05", {"EP": TWO, "EP (2)": TWO}),
}


def read(text, answer="", x="ebn0_db"):
    curves = read_overlays((Overlay(write("t.csv", text), answer),), Wanted(x, "ber"))
    return {curve.label: curve.points.tolist() for curve in curves}


@pytest.mark.parametrize(("text", "curves"), LAYOUTS.values(), ids=LAYOUTS)
def test_the_curves_are_found(text, curves):
    assert read(text) == curves


@pytest.mark.parametrize(
    ("text", "question", "answer", "curves"),
    [
        ("Es/N0,BER\n1,0.2\n5,0.05", "'Es/N0', but .* Eb/N0", "x=Es/N0", {"t": TWO}),
        ("# SNR,ber\n1,0.2\n5,0.05", "'SNR', but the figure's is ebn0", "x=1", {"t": TWO}),
        ("x,BLER\n1,0.2\n5,0.05", "'BLER', but the figure shows ber", "y=bler", {"BLER": TWO}),
        ("0.2,1\n0.05,5", "do not look like rates", "x=2,y=1", {"t": TWO}),
        ("0.1,0.2\n0.3,0.4", "in columns or in rows", "rows", {"t": [[0.1, 0.3], [0.2, 0.4]]}),
        ("a,b,c,d\n1,0.2,1,0.2\n5,0.05,5,0.05", "one for each", "pairs", {"b": TWO, "d": TWO}),
    ],
)
def test_a_doubt_is_a_question_that_can_be_answered(text, question, answer, curves):
    with pytest.raises(InputError, match=f"{question}.*::"):
        read(text)
    assert read(text, answer) == curves


def test_a_zigzag_gets_a_warning():
    with pytest.warns(MimoGibbsWarning, match="several points at one x"):
        read("x,y\n0,0.1\n4,0.02\n0,0.2\n4,0.05")


def test_the_command_says_which_columns_it_drew():
    experiment(n=2, ebn0_db=[0, 4], trials=50, detectors="zf", out=".")
    done = cli("plot", "ber-vs-snr.json", "--overlay", f"{write('t.txt', AFF3CT)}::y=FER")
    assert "t.txt: FER is 'FER' against 'Eb/N0', 3 points" in done.stderr
