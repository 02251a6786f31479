"""Configs as people type them."""

import codecs
from pathlib import Path

import pytest
from conftest import ROOT, cli, write
from hypothesis import given, settings
from hypothesis import strategies as st

from mimo_gibbs import InputError, MimoGibbsWarning
from mimo_gibbs.config.overrides import parse_override
from mimo_gibbs.experiments.load import load_settings

CLEAN = """# ± café
n: 10
snr_db: [-4, 6]
trials: 100000
detectors: [zf, lmmse, {name: gibbs, alpha: 2}]
"""


BASE = "n: 4\nsnr_db: 10\n"


BOMB = "x-0: &a0 [1, 1]\n" + "".join(
    f"x-{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12)
)


def load(content, *assignments, experiment="ber-vs-snr"):
    Path("x.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
    return load_settings(Path("x.yaml"), experiment, map(parse_override, assignments)).resolved()


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        *(("100000", text) for text in ["1e5", "1.0e5", "1E+5", "100_000", "'100000'", "100000.0"]),
        *(
            ("n: 10", text)
            for text in ["n: 010", 'n: "10"', "N: 10", "n:\t10\t# ten", "n:\u00a010"]
        ),
        *(
            ("[-4, 6]", text)
            for text in ["-4:10:6", "[-4:10:6]", "[−4, 6]", "[-4 dB, 6dB]", "-4:10:7 dB"]
        ),
        *(("snr_db", text) for text in ["SNR_dB", "snr-db"]),
        ("zf, lmmse", "ZF, MMSE"),
        ("zf, lmmse", "zf, {Name: LMMSE}"),
        ("{name: gibbs, alpha: 2}", "{<<: {name: gibbs, alpha: 9}, alpha: 2.0}"),
        ("detectors: [zf,", "x-first: &first zf\ndetectors: [*first,"),
        ("\n", "\r\n"),
        ("# ±", "---\n# ±"),
    ],
)
def test_spellings_give_the_clean_config(clean, typed):
    assert load(CLEAN.replace(clean, typed)) == load(CLEAN)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.filterwarnings("error")
def test_encodings_give_the_clean_config(encoding):
    assert load(codecs.encode(CLEAN, encoding)) == load(CLEAN)


def test_a_code_page_is_guessed_line_by_line_and_aloud():
    content = BASE + "detectors: [{name: zf, label: Müller}]\n"
    assert load(content.encode() + b"# caf\xe9") == load(content)
    with pytest.warns(MimoGibbsWarning, match="line 3 is not UTF-8.*Müller"):
        assert load(content.encode("cp1252")) == load(content)
    with pytest.raises(InputError, match="damaged UTF-16"):
        load(content.encode("utf-16")[:-1])


@pytest.mark.parametrize(
    ("typed", "points"),
    [
        ("2:2:14", [2, 4, 6, 8, 10, 12, 14]),
        ("[0:2:4, 9]", [0, 2, 4, 9]),
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("10:12", [10, 11, 12]),
        ("6:-3:0", [6, 3, 0]),
        ("10 dB", [10]),
        ("6 : 3 : 13", [6, 9, 12]),
    ],
)
def test_ranges(typed, points):
    assert load(f"n: 4\nsnr_db: {typed}")["snr_db"] == points


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        (BASE + "n: 5", 3, "repeated; it is first on line 1"),
        (BASE + "SNR_dB: 5", 3, "repeated"),
        (BASE + "trails: 5", 3, "did you mean 'trials'"),
        (BASE + "Nt: 5", 3, "did you mean 'tx'"),
        (BASE + "Nr: 5", 3, "did you mean 'rx'"),
        (BASE + "detectors: [MRC]", 3, "did you mean 'mf'"),
        (BASE + "detectors: [ZF_SIC]", 3, "Write {name: sic, filter: zf}"),
        (BASE + "detectors: [{name: ep, nt: 1}]", 3, "choose from"),
        (BASE + "detectors:\n  - zf\n  - gibs", 5, "did you mean 'gibbs'"),
        (BASE + "detectors:\n  - name: gibbs\n    alpa: 2", 5, "did you mean 'alpha'"),
        (BASE + "detectors:\n\t- zf", 4, "tab"),
        ("", 1, "empty"),
        ("# nothing\n", 1, "empty"),
        ("- a list", 1, "key: value"),
        ("n: 4", 1, "snr_db: this key is required"),
        ("snr_db: 4", 1, "n: this key is required"),
        ("n: 4\nsnr_db: 7,5", 2, "comma"),
        ("n: 4\nsnr_db: .nan", 2, "finite number"),
        ("n: 4\nsnr_db: [1,\n  NaN]", 3, "finite number"),
        ("n: 4\nsnr_db: 14:2:2", 2, "empty"),
        ("n: 4\nsnr_db: 1:0:2", 2, "empty"),
        ("n: 4\nsnr_db: []", 2, "empty"),
        ("n: 4\nsnr_db: 0:1e-9:10", 2, "more than 10,000"),
        ("n: 4\nsnr_db: 1e999", 2, "-100 to 300"),
        ("n: 2.5\nsnr_db: 1", 1, "whole number"),
        ("n: yes\nsnr_db: 1", 1, "number"),
        ("n: 1e6\nsnr_db: 1", 1, "4,096"),
        ("n: [4, 8]\nsnr_db: 1", 1, "one size"),
        (BASE + "tx: 4", 3, "either"),
        (BASE + "ebn0_db: 4", 3, "either"),
        (BASE + "trials: 5\nstop: {min_errors: 5}", 3, "either"),
        (BASE + "stop:\n  min_erors: 5", 4, "did you mean 'min_errors'"),
        (BASE + "iterations: 1e9", 3, "1,000,000"),
        (BASE + "detectors: [{name: gibbs, alpha: 0}]", 3, "above 0"),
        (BASE + "detectors: [{name: gibbs, alpha: optimum}]", 3, "did you mean 'optimal'"),
        (BASE + "detectors: [{name: zf, label: a}, {name: ml, label: a}]", 3, "label 'a' too"),
        (BASE + "detectors: ['nowhere:f']", 3, "no module 'nowhere'"),
        (BASE + "detectors: ['nowhere.py:f']", 3, "leave out .py"),
        (BASE + "constellation: 8psk", 3, "need PAM or square QAM"),
        (BASE + "channel: missing.npz", 3, "cannot be read"),
        (BASE + "experiment: alpha", 3, "`mimo-gibbs alpha`"),
        ("n: 50\nsnr_db: 1\ndetectors: [exhaustive]", 3, "2^50"),
        ("tx: 5\nrx: 4\nsnr_db: 1\ndetectors:\n- ml\n- zf", 6, "receive antennas"),
        ("tx: 5\nrx: 4\nsnr_db: 1\nchannel: identity", 4, "rx = tx"),
        (BASE + "seed: !!python/object/apply:os.getpid []", 3, "not supported"),
        (BASE + "seed: [1", 3, "expected ',' or ']'"),
        pytest.param(BASE + "seed: " + "[" * 5000, 3, "nesting", id="deep"),
        pytest.param(BOMB, 1, "aliases expanded", id="alias bomb"),
        ("n: &loop [*loop]", 1, "nesting"),
    ],
)
def test_faults_name_file_line_and_cause(content, line, cause):
    with pytest.raises(InputError) as fault:
        load(content)
    assert str(fault.value).startswith(f"x.yaml, line {line}: ")
    assert cause in str(fault.value)


@pytest.mark.parametrize(
    ("content", "places"),
    [
        (
            "n: 2.5\nsnr_db: 7,5\ntrails: 5\ndetectors:\n- gibs\n- zf\n- mll",
            ["1: n", "2: snr_db", "3: trails", "5: detectors.0", "7: detectors.2"],
        ),
        ("Nt: 4\nNr: 4\nsnr: 1", ["1: nt", "2: nr", "3: snr"]),
        (
            BASE + "detectors:\n- {name: gibbs, alpa: 1, order: x}\n- {name: kbest, k: 0}\nsed: 1",
            ["4: detectors.0.alpa", "4: detectors.0.order", "5: detectors.1.k", "6: sed"],
        ),
        (
            BASE + "stop: {min_errors: x, max_trials: y}\nvary: {pilots: [z]}",
            ["3: stop.min_errors", "3: stop.max_trials", "4: vary"],
        ),
    ],
)
def test_several_mistakes_are_reported_at_once_in_the_order_of_the_file(content, places):
    with pytest.raises(InputError) as faults:
        load(content)
    lines = str(faults.value).splitlines()
    assert len(lines) == len(places)
    for line, place in zip(lines, places, strict=True):
        assert line.startswith(f"x.yaml, line {place}: ")


def test_a_flood_of_mistakes_is_cut_short():
    with pytest.raises(InputError) as faults:
        load(BASE + "".join(f"key{i}: 1\n" for i in range(50)))
    assert str(faults.value).splitlines()[20:] == ["and 30 more"]


def test_an_empty_stop_is_no_stop():
    assert load(BASE + "stop:") == load(BASE)


def test_a_huge_file_is_refused():
    with pytest.raises(InputError, match="larger than the limit"):
        load(BASE + "#" * 10**6)


KEYS = "n tx rx snr_db ebn0_db detectors channel stop iterations alpha name zeta trials file"


KEYS += " code metric baseline vary k"


WORDS = "1 3 0 -1 1e9 1:3 gibbs ml kronecker optimal a:b x.npz ~ '' .inf true"


VALUES = st.recursive(
    st.sampled_from(WORDS.split()),
    lambda inner: (
        st.lists(inner, max_size=2).map(lambda items: f"[{', '.join(items)}]")
        | st.tuples(st.sampled_from(KEYS.split()), inner).map(
            lambda pair: "{{{}: {}}}".format(*pair)
        )
    ),
    max_leaves=4,
)


@settings(max_examples=500)
@given(
    st.sampled_from(
        [
            "alpha",
            "ber-vs-snr",
            "sweep",
            "ber-vs-iter",
            "ber-vs-alpha",
            "complexity",
            "bounds",
            "mixing",
        ]
    ),
    st.dictionaries(st.sampled_from(KEYS.split()), VALUES, max_size=2),
)
@pytest.mark.slow
def test_any_config_is_refused_cleanly_or_survives_a_round_trip(experiment, values):
    text = "\n".join(f"{key}: {value}" for key, value in ({"n": 4, "snr_db": 5} | values).items())
    try:
        resolved = load(text, experiment=experiment)
    except InputError as fault:
        resolved = str(fault)
    if isinstance(resolved, str):
        assert resolved.startswith("x.yaml, line ")
    else:
        assert load_settings(resolved).resolved() == resolved


@pytest.mark.parametrize("path", sorted((ROOT / "configs").iterdir()), ids=lambda path: path.stem)
def test_shipped_configs_survive_a_round_trip(path):
    resolved = load_settings(path).resolved()
    assert load_settings(resolved).resolved() == resolved


def test_overrides_reach_any_setting_and_drop_its_alternative():
    changed = load(CLEAN, "stop.min_errors=1e2", "detectors.2.alpha=3", "rx=12", "ebn0_db=0:1")
    assert changed["stop"]["min_errors"] == 100
    assert changed["detectors"][2]["alpha"] == 3
    assert (changed["rx"], changed["tx"], changed["ebn0_db"]) == (12, 10, [0, 1])
    assert not {"trials", "snr_db", "n"} & set(changed)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--set", "n"], "key=value"),
        (["--set", "sed=1"], "as overridden: sed: unknown key 'sed'; did you mean 'seed'"),
        (["--set", "detectors.7.alpha=1"], "not a position from 0 to 2"),
        (["--trials", "0"], "trials: must be a whole number"),
        (["--out", "x.yaml"], "not a folder"),
        (["--out", "x.yaml/inside"], "cannot write to the output folder"),
    ],
)
def test_bad_arguments_exit_2_before_any_work(arguments, cause):
    assert cause in cli("ber-vs-snr", write("x.yaml", CLEAN), *arguments, code=2).stderr
    assert [path.name for path in Path().iterdir()] == ["x.yaml"]


def test_a_label_may_hold_a_joined_emoji():
    label = "\U0001f469\u200d\U0001f52c"
    assert (
        load(BASE + f"detectors: [{{name: zf, label: {label}}}]")["detectors"][0]["label"] == label
    )
