"""The command on consoles that lack Greek letters, and settings files in old code pages."""

import ast
import io
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import drp
from drp.cli._console import spell_out_on_console
from drp.cli._main import main
from drp.workflows._settings_file import read_settings

CONSOLES = ["ascii", "cp1251", "cp1252", "cp932", "gbk", "cp949", "cp437"]


@pytest.fixture
def shown(monkeypatch):
    """What an action prints on a console of some encoding."""

    def run(encoding, action):
        stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", stream)
            patch.setattr(sys, "stderr", stream)
            action()
        return stream.buffer.getvalue().decode(encoding)

    return run


def command(*arguments, code=0):
    def run():
        with pytest.raises(SystemExit) as end:
            main(list(arguments), prog_name="drp")
        assert end.value.code == code

    return run


def printing(text):
    return lambda: (spell_out_on_console(), print(text, end=""))


def every_command(group=main, words=()):
    yield words
    for name, child in getattr(group, "commands", {}).items():
        yield from every_command(child, (*words, name))


@pytest.mark.parametrize("encoding", CONSOLES)
def test_every_help_and_the_formulas_lose_no_symbol(shown, encoding):
    helps = [(*words, "--help") for words in every_command()]
    assert len(helps) > 20
    for arguments in [*helps, ("--version",), ("correlations",)]:
        whole, text = (shown(each, command(*arguments)) for each in ("utf-8", encoding))
        assert len(text) >= len(whole) > 0
        assert [text.count(mark) for mark in "?\\"] == [whole.count(mark) for mark in "?\\"]


@pytest.mark.parametrize("encoding", CONSOLES)
def test_a_usage_error_may_quote_any_text(shown, encoding):
    for words in every_command():
        text = shown(encoding, command(*words, "--φ岩ж", code=2))
        assert "φ" in text or "phi" in text


def test_the_real_command_on_an_ascii_console():
    done = subprocess.run(
        [sys.executable, "-m", "drp", "well", "substitute", "--help"],
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
        check=True,
    )
    assert "g/cm^3" in done.stdout.decode("ascii")


def test_every_symbol_in_the_source_has_a_spelling(shown):
    symbols = {
        symbol
        for file in Path(drp.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        for symbol in node.value
        if not symbol.isascii() and symbol.isprintable()
    }
    # These only stand in patterns for what users write: Russian units, and ranges.
    symbols -= {*"гдекморсч", *"ßÞ"}
    assert len(symbols) > 50
    for symbol in symbols:
        text = shown("ascii", printing(symbol))
        assert re.fullmatch(r"[^?\\]+", text), symbol


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("Vs = 3.2 − 5.7 φ", "Vs = 3.2 - 5.7 phi"),
        ("φr²/(8Γ)", "phi r^2/(8 Gamma)"),
        ("ρφⁿ", "rho phi^n"),
        ("10⁻¹⁵ m²", "10^-15 m^2"),
        ("μ 44 GPa at 5 µm or 5 μm", "mu 44 GPa at 5 um or 5 um"),
        ("½[Ed], log₁₀ K, 80 °C", "1/2[Ed], log10 K, 80 deg C"),
        ("Bourbié, ж", "Bourbie, \\u0436"),
    ],
)
def test_formulas_stay_readable_in_ascii(shown, text, plain):
    assert shown("ascii", printing(text)) == plain


def settings(folder, text, encoding):
    (folder / "a.toml").write_bytes(text.encode(encoding))
    known = {name: name for name in ("volume", "out", "voxel_size")}
    return read_settings(str(folder / "a.toml"), known, ())


FOREIGN = [
    ("cp1251", "Керн"),
    ("cp1251", "из_2"),
    ("gbk", "砂岩"),
    ("gbk", "scan岩"),
    ("cp949", "사암"),
    ("cp949", "암"),
    ("cp932", "砂岩"),
]


@pytest.mark.parametrize(("encoding", "name"), FOREIGN)
def test_a_setting_in_another_code_page_is_refused_with_its_line(tmp_path, encoding, name):
    with pytest.raises(drp.InputError, match=r"Line 2 .* not UTF-8.*Save the file as UTF-8"):
        settings(tmp_path, f'# {name}\nout = "#{name}"', encoding)


@pytest.mark.parametrize(("encoding", "name"), FOREIGN)
def test_a_comment_may_be_in_any_code_page(tmp_path, encoding, name):
    read = settings(tmp_path, f'# {name}\nout = "a"  # "{name}"', encoding)
    assert read == {"out": str(tmp_path / "a")}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_unicode_settings_are_read_right(tmp_path, encoding):
    read = settings(tmp_path, 'voxel_size = "5um"\r\nout = "Керн砂岩"', encoding)
    assert read["out"] == str(tmp_path / "Керн砂岩")


@pytest.mark.parametrize("name", ["résultats", "Größe", "SEÇÃO"])
def test_western_words_are_read_with_a_warning_unless_the_path_exists(tmp_path, name):
    text = f'voxel_size = "5 µm"\nout = "{name}"'
    expected = {"voxel_size": "5 µm", "out": str(tmp_path / name)}
    with pytest.warns(drp.DrpWarning, match=f"Line 2 .* Windows-1252: .*{name}"):
        assert settings(tmp_path, text, "cp1252") == expected
    (tmp_path / name).mkdir()
    assert settings(tmp_path, text, "cp1252") == expected


@pytest.mark.skipif(sys.platform != "linux", reason="Elsewhere file names are always Unicode.")
def test_a_path_that_the_locale_cannot_hold_is_named(tmp_path):
    (tmp_path / "a.toml").write_text('volume = "Керн.tif"', encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-m", "drp", "study", "--settings", tmp_path / "a.toml"],
        env=os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
        capture_output=True,
        check=False,
    )
    assert done.returncode == 2
    assert b"file names here are in ascii" in done.stderr


def test_a_file_that_ends_early_is_not_taken_for_ctrl_d(shown, monkeypatch):
    def cut_short(*_):
        raise EOFError("Ran out of input")

    monkeypatch.setattr(drp, "synthetic_sandstone", cut_short)
    text = shown("ascii", command("demo", code=2))
    assert "A file is empty or cut short: Ran out of input." in text
    assert "Aborted" not in text
