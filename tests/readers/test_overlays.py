"""Other people's tables, in the layouts that common tools write."""

import io
import warnings
from pathlib import Path

import numpy as np
import pytest
from conftest import cli, experiment, write

from mimo_gibbs import InputError, MimoGibbsWarning
from mimo_gibbs.readers.curves.layouts import Wanted
from mimo_gibbs.readers.curves.overlays import Overlay, read_overlays

pytestmark = pytest.mark.usefixtures("quickly")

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
    "pandas, filtered": (",a,EP\n1,1,0.2\n0,5,0.05", {"EP": TWO}),
    "pandas, x as its index": (",EP,AMP\n1,0.2,0.2\n5,0.05,0.05", {"EP": TWO, "AMP": TWO}),
    "numbers as names": ("Power,4,8\n1,0.2,0.2\n5,0.05,0.05", {"4": TWO, "8": TWO}),
    "a title above them": ("June,\nEb/N_{0},4\n1,0.2\n5,0.05", {"4": TWO}),
    "one metric, twice": ("x,BER,BER\n1,0.2,0.2\n5,0.05,0.05", {"t 1": TWO, "t 2": TWO}),
    "a method beside it": ("x,BER ZF,EP\n1,0.2,0.2\n5,0.05,0.05", {"BER ZF": TWO, "EP": TWO}),
    "pairs of two metrics": ("x,BER,x,FER\n1,0.2,2,0.9\n5,0.05,6,0.3", {"t": TWO}),
    "ours": ("detector,label,x,ber,ber_low\nep,A,1,0.2,0.1\nep,A,5,0.05,0", {"A (t)": TWO}),
    "a status": ("x,BER,status\n0,0.1,done\n4,0.02,done\n8,0.001,cut", {"t": ONE}),
    "a constant": ("rx,x,BER\n2,1,0.2\n2,5,0.05", {"t": TWO}),
    "a note in the middle": ("x,note,BER\n0,,0.1\n4,,0.02\n8,new,0.001", {"t": ONE}),
    "spaces and commas": ("0 0,1\n4 0,02\n8 0,001", {"t": ONE}),
    "spaces, a header": ("x EP\n1 0,2\n5 0,05", {"EP": TWO}),
    "spaces, a title": ("June\nx EP\n0 0,1\n4 0,02\n8 0,001", {"EP": ONE}),
    "thousands": ('x,EP\n"1,000",0.5', {"EP": [[1000, 0.5]]}),
    "a version": ("x,BER EP,ver 2\n1,0.2,0.2\n5,0.05,0.05", {"BER EP": TWO, "ver 2": TWO}),
    "a number in x's name": ("User 1,4\n1,0.2\n5,0.05", {"4": TWO}),
    "fractions as names": ("Power,0.5\n1,0.2\n5,0.05", {"0.5": TWO}),
    "a long preamble": ("Results\nof\nJune\nby us\nx;EP\n1;0,2\n5;0,05", {"EP": TWO}),
    "a unit as x's name": ("dB,EP\n1,0.2\n5,0.05", {"EP": TWO}),
    "an axis as a word": ("against,x,EP\nSNR,1,0.2\nSNR,5,0.05", {"SNR (EP)": TWO}),
    "words first": ("Run,Power,EP\nfirst,1,0.2\nsecond,5,0.05", {"EP": TWO}),
    "x as an index, and words": (",Run,EP\n1,first,0.2\n5,second,0.05", {"EP": TWO}),
    "units under a title": ("June,2nd\nx,EP\ndB,-\n1,0.2\n5,0.05", {"EP": TWO}),
    "two titles": ("June,2nd\nTables,all\nx,EP\n1,0.2\n5,0.05", {"EP": TWO}),
    "aligned": ("Eb/N0 (dB)    BER     BLER\n1.0     0.2  0.9\n5.0     0.05  0.4", {"t": TWO}),
    "aligned, long names": ("Eb over N0   my method\n1 0.2\n5 0.05", {"my method": TWO}),
    "one space, and a unit": ("Eb/N0 [dB] BER\n1 0.2\n5 0.05", {"t": TWO}),
    "aligned, names in rows": (
        "method  x  BER\nplain EP  1  0.2\nplain EP  5  0.05\nAMP  1  0.2\nAMP  5  0.05",
        {"plain EP (t)": TWO, "AMP (t)": TWO},
    ),
    "a number in a title": ("QPSK on 2x2, 1000 frames\n\nx  EP\n1  0.2\n5  0.05", {"EP": TWO}),
    "a title and one row": ("QPSK, 1000 frames\nx EP\n1 0.2", {"EP": TWO[:1]}),
    "a title and no header": ("16 QAM with 1000 frames\n1 0.2\n5 0.05", {"t": TWO}),
    "settings first": ("antennas,16\nframes,1000\nx,EP\n1,0.2\n5,0.05", {"EP": TWO}),
    "a title for each table": (
        "Run 1\nx EP\n1 0.2\n5 0.05\n\nRun 2\nx AMP\n1 0.2\n5 0.05",
        {"EP": TWO, "AMP": TWO},
    ),
    "a line break in a name": ('x,"my\nEP"\n1,0.2\n5,0.05', {"my EP": TWO}),
    "inches": ('x,4" dish\n1,0.2\n5,0.05\nx,6"\n1,0.2', {'4" dish': TWO, '6"': TWO[:1]}),
    "wide characters": ("x，BER（％）\n１，２０\n5,5", {"t": TWO}),
    "a hard space": ("by,x,BER\nmy\xa0EP,1,0.2\nmy EP,5,0.05", {"my EP (t)": TWO}),
    "colours": ("x EP\n\x1b[1;32m1\x1b[0m 0.2\n5 0.05", {"EP": TWO}),
    "wordy rows, then plain ones": (
        "x,note,EP,more\n1,a,0.2,b\n5,c,0.05,d\nx,AMP\n1,0.2\n5,0.05",
        {"EP": TWO, "AMP": TWO},
    ),
    "a date": ("2024-06-03 12:00\nx,by,EP\n1,a,0.2\n5,b,0.05", {"EP": TWO}),
    "an empty row": ("x,EP\n1,0.2\nn/a,n/a\n5,0.05", {"EP": TWO}),
}


def read_aloud(text, answer="", x="ebn0_db", y="ber", **system):
    """The curves by their labels, and the text of the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MimoGibbsWarning)
        curves = read_overlays((Overlay(write("t.csv", text), answer),), Wanted(x, y, **system))
    said = " ".join(str(warning.message) for warning in caught)
    return {curve.label: curve.points.tolist() for curve in curves}, said


def read(*arguments, **options):
    return read_aloud(*arguments, **options)[0]


@pytest.mark.parametrize(("text", "curves"), LAYOUTS.values(), ids=LAYOUTS)
def test_the_curves_are_found(text, curves):
    assert read(text) == curves


@pytest.mark.parametrize(
    ("text", "question", "answer", "curves"),
    [
        ("Es/N0,BER\n1,0.2\n5,0.05", "'Es/N0', but .* Eb/N0", "x=Es/N0", {"t": TWO}),
        ("# SNR,ber\n1,0.2\n5,0.05", "'SNR', but the figure's is ebn0", "x=1", {"t": TWO}),
        ("x,BLER\n1,0.2\n5,0.05", "may be ber.*'BLER'", "y=bler", {"BLER": TWO}),
        ("0.2,1\n0.05,5", "do not look like rates", "x=2,y=1", {"t": TWO}),
        ("0.1,0.2\n0.3,0.4", "in columns or in rows", "rows", {"t": [[0.1, 0.3], [0.2, 0.4]]}),
        ("a,b,c,d\n1,0.2,1,0.2\n5,0.05,5,0.05", "one for each", "pairs", {"b": TWO, "d": TWO}),
    ],
)
def test_a_doubt_is_a_question_that_can_be_answered(text, question, answer, curves):
    with pytest.raises(InputError, match=f"{question}.*::"):
        read(text)
    assert read(text, answer) == curves


@pytest.mark.parametrize(
    ("text", "question", "answer"),
    [
        ("EbNoDB (dB),BER\n1,0.2\n5,0.05", "its x is 'EbNoDB", "x=1"),
        ("run,$E_b/N_0$,BER\n7,1,0.2\n8,5,0.05", "its x is .*E_b", "x=2"),
        ("EbN0,1,5\nBER,0.2,0.05", "its x is 'EbN0'", "x=EbN0"),
        ("EbN0,1,5\nBER,0.2,0.05", "its x is 'EbN0'", "rows,x=EbN0"),
        ("Eb/N0,BER,FER\ndB,-,-\n1,0.2,0.9\n5,0.05,0.4", "its x is 'Eb/N0 dB'", "x=Eb/N0"),
        ("SNR (linear),BER\n1,0.2\n5,0.05", "its x is 'SNR .linear", "x=1"),
        ("SNR,log(BER)\n1,0.2\n5,0.05", "'log.BER.' is on a scale of its own", "y=2"),
        ("SNR,-log10(BER)\n1,0.2\n5,0.05", "scale of its own", "y=2"),
        ("SNR,BER (x 1e-3)\n1,0.2\n5,0.05", "scale of its own", "y=2"),
    ],
)
def test_another_axis_or_scale_is_drawn_only_on_request(text, question, answer):
    with pytest.raises(InputError, match=f"{question}.*::x=COLUMN,y=COLUMN,by=COLUMN"):
        read(text, x="snr_db")
    assert list(read(text, answer, x="snr_db").values()) == [TWO]


@pytest.mark.parametrize(
    ("text", "answer", "message"),
    [
        (",EP,AMP\n0,0.1,0.2\n1,0.02,0.05", "", r"columns are number 1 \(0, ...\), 'EP' \(0.1,"),
        ("SNR,EP\nabout -2,0.3\n0,0.1\n4,0.02", "", "t.csv, line 2: .* not 'about -2'"),
        ("SNR,EP\nlow,0.3\n0,0.1\n4,0.02", "", "line 2: .* not 'low'"),
        ("about -2,0.3\n0,0.1\n4,0.02", "", "line 1: .* not 'about -2'"),
        ("EbN0,BER,EbN0,BER\n0,0.1,1,0.2", "", "its x is 'EbN0'"),
        ("SNR,EP\n0,0.1,7", "", "line 2: has 3 cells"),
        ("SNR,BER\n0,12.5\n4,0.8", "", r"no rates from 0 to 1.*write \(%\) after"),
        ("SNR,EP\n0,0.1\n4,oops\nSNR,AMP\n0,0.1", "", "line 3: .* not 'oops'"),
        ('SNR,"my\nEP"\n#DIV/0!,0.3\n0,0.1', "", "line 3: .* not '#DIV/0!'"),
        ("SNR bit error rate\n0 0.1", "", "line 2: has 2 cells.*Quote a name"),
        ("0.1\n0.2", "", "t.csv: needs .* only one"),
        ("SNR,EP\n0,0.1", "x=1,x=2", "only one x"),
        ("SNR,EP\n0,0.1", "y=AMP", "unknown column 'AMP'"),
        ("SNR,EP\n0,0.1", "pair", "did you mean 'pairs'"),
        ("SNR,EP\n0," + "1" * 200_000, "", "field larger"),
    ],
    ids=lambda value: value[:30],
)
def test_a_refusal_names_its_cause(text, answer, message):
    with pytest.raises(InputError, match=message):
        read(text, answer, x="snr_db")


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("SNR (dB),BER (%)\n0,10\n4,0.1", "t"),
        ("SNR,BER in per cent\n0,10\n4,0.1", "t"),
        ("SNR,BER%,load %\n0,10,50\n4,0.1,50", "t"),
        ("SNR,BER (%),FER (%),ser\n0,10,90,0.2\n4,0.1,1,0.1", "t"),
        ("SNR,% BER\n0,10\n4,0.1", "t"),
        ("SNR,BER\ndB,%\n0,10\n4,0.1", "t"),
        ("SNR;BER\n0;10,0 %\n4;0,1 %", "t"),
        ("SNR,BER [%]\n0,10%\n4,0.1%", "t"),
        ("SNR,EP (%)\n0,10\n4,0.1", "EP"),
        ("SNR,log10(BER)\n0,-1\n4,-3", "t"),
        ("SNR,ber_log10\n0,-1\n4,-3", "t"),
        ("SNR,pilots 10%\n0,0.1\n4,0.001", "pilots 10%"),
    ],
)
@pytest.mark.parametrize("answer", ["", "y=2"])
def test_rates_in_per_cent_or_as_logarithms_are_converted(text, label, answer):
    curves = read(text, answer, x="snr_db")
    np.testing.assert_allclose(curves.pop(label), [[0, 0.1], [4, 0.001]])
    assert not curves


DOUBTS = {
    "took number 1 for snr_db; took number 2 for ber": ("0,0.1\n4,0.02\n8,0.001", {"t": ONE}),
    "took 'Es/N0' for snr_db": ("Es/N0,BER\n1,0.2\n5,0.05", {"t": TWO}),
    "left out 'snr'": ("snr,snr_db,ber\n1.259,1,0.2\n3.162,5,0.05", {"t": TWO}),
    "left out 'ser_sim', 'noise_var'": (
        "snr_db,ber_sim,ser_sim,noise_var\n1,0.2,0.3,0.79\n5,0.05,0.1,0.32",
        {"ber_sim": TWO},
    ),
    "left out 'AMP'": ("SNR,EP,AMP\n1,0.2,3\n5,0.05,0.1", {"EP": TWO}),
    "took 'AMP' for ber": ("SNR,AMP\n0,1.004\n4,0.05", {"AMP": [[0, 1.004], [4, 0.05]]}),
    "split 't'": ("SNR,BER\n0,0.1\n4,0.02\n8,0.001\n\n1,0.2\n5,0.05", {"t": ONE, "t (2)": TWO}),
    "joined 't'": ("SNR,BER\n0,0.1\n\n4,0.02\n8,0.001", {"t": ONE}),
    "took 'Method' to tell the curves apart": (
        "SNR,Method,BER\n0,EP,0.1\n1,AMP,0.2\n4,EP,0.02\n5,AMP,0.05",
        {"EP (t)": ONE[:2], "AMP (t)": TWO},
    ),
    "took 'rx' to tell": (
        "SNR,BER,errors,rx,tx\n1,0.2,9,2,1\n5,0.05,8,2,1\n1,0.2,7,4,1\n5,0.05,9,4,1",
        {"rx = 2 (t)": TWO, "rx = 4 (t)": TWO},
    ),
    "several points at one x": ("SNR,BER\n1,0.2\n1,0.1", {"t": [[1, 0.2], [1, 0.1]]}),
    "values of 'BER' that have no x": ("SNR,BER\n1,0.2\n,0.1\n5,0.05", {"t": TWO}),
    "left out 'BLER', 'bit errors'": (
        "SNR [dB] | BER | BLER | bit errors\n" + 30 * "-" + "\n1 | 0.2 | 0.9 | 500\n5|0.05|0.4|300",
        {"t": TWO},
    ),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_a_guess_or_an_omission_gets_a_warning(doubt):
    text, expected = DOUBTS[doubt]
    curves, said = read_aloud(text, x="snr_db")
    assert curves == expected
    assert doubt in said


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        ("SNR (dB),Bit error rate,\n1,0.2,\n3,,\n5,0.05,", ""),
        (",snr_db,ber\n0,1,0.2\n1,5,0.05", ""),
        ("| SNR | BER |\n|---|---|\n| 1 | 0.2 |\n| 5 | 0.05 |", ""),
        ("a,b,c\n1,0.9,0.2\n5,0.8,0.05", "x=a,y=3"),
        ("SNR,b,c,d\n1,0.9,7,0.2\n5,0.8,8,0.05", "pairs,y=d"),
    ],
)
def test_what_is_stated_gets_no_warning(text, answer):
    curves, said = read_aloud(text, answer, x="snr_db")
    assert (list(curves.values()), said) == ([TWO], "")


def test_words_beside_stated_columns_may_still_be_names():
    _, said = read_aloud("a,b,c\n0,0.1,EP\n1,0.2,AMP\n4,0.02,EP", "x=a,y=b")
    assert "left out 'c'" in said


def test_every_stated_key_tells_curves_apart():
    text = "mod,detector,x,ber\nA,ZF,1,0.2\nA,ZF,5,0.05\nA,ML,0,0.1\nB,ZF,4,0.02"
    curves, said = read_aloud(text, "x=x,y=ber,by=mod,by=detector")
    assert curves == {"A, ZF (t)": TWO, "A, ML (t)": ONE[:1], "B, ZF (t)": ONE[1:2]}
    assert "t.csv: 'A, ML (t)' has only one point; 'B, ZF (t)' has only one point." in said


def test_other_figures_have_other_axes():
    assert read("rho,BER\n0.5,0.1", x="correlation") == {"t": [[0.5, 0.1]]}
    assert read("K,SNR = 4\n1,0.2\n5,0.05", x="iteration") == {"SNR = 4": TWO}
    assert read("value,alpha,ber\n1,,0.2\n5,2,0.05", x="alpha", is_swept=True) == {"t": TWO}
    assert read("x,FER,EP\n1,0.2,0.1\n5,0.05,0.1", y="bler") == {"t": TWO}


def test_decibels_are_not_multiples_of_ln_n():
    assert read("SNR / ln N,BER\n1,0.2\n5,0.05", x="snr_ln_n") == {"t": TWO}
    with pytest.raises(InputError, match=r"its x is 'SNR \(dB\)', but the figure's is snr_ln_n"):
        read("SNR (dB),BER\n1,0.2\n5,0.05", x="snr_ln_n")


def test_es_n0_is_not_the_snr_of_a_real_system():
    with pytest.raises(InputError, match="its x is 'Es/N0', but the figure's is snr_db"):
        read(AFF3CT, x="snr_db", is_real=True)


@pytest.mark.parametrize("save", [np.save, np.savez_compressed, lambda file, a: file.write(a.data)])
@pytest.mark.filterwarnings("error")
def test_a_binary_file_gets_a_plain_refusal(save):
    content = io.BytesIO()
    save(content, np.array(ONE))
    Path("t.dat").write_bytes(content.getvalue())
    with pytest.raises(InputError, match=r"^t.dat: this is a binary file; save it as plain text$"):
        read_overlays((Overlay(Path("t.dat")),), Wanted("snr_db", "ber"))


def test_an_answer_follows_the_files_name():
    path, answer = Overlay.parse("t.csv::x=1")
    assert (path.name, answer, Overlay.parse("t.csv").answer) == ("t.csv", "x=1", "")


@pytest.mark.slow
def test_the_command_says_which_columns_it_drew():
    experiment(n=2, ebn0_db=[0, 4], trials=50, detectors="zf", out=".")
    done = cli("plot", "ber-vs-snr.json", "--overlay", f"{write('t.txt', AFF3CT)}::y=FER")
    assert "t.txt: FER is 'FER' against 'Eb/N0', 3 points" in done.stderr
