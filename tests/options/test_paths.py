"""Settings that name a file or a folder, given names that none can have."""

import pytest

from tests.support import run_edge

ASCII_LOCALE = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


def refusal(folder, setting, env=None):
    (folder / "edge.toml").write_text(setting, "utf-8")
    return run_edge("serve", "--port", 0, "--config", "edge.toml", status=2, env=env, cwd=folder).stderr


@pytest.mark.parametrize(("key", "value", "cause"), [("stills", "", "is empty"), ("record", r"a\u0000", "null")])
def test_text_in_quotes_is_not_told_to_use_quotes(tmp_path, key, value, cause):
    message = refusal(tmp_path, f'{key} = "{value}"')
    assert f"{key}: " in message and cause in message and "quotes" not in message


@pytest.mark.parametrize("key", ["stills", "source"])
def test_a_name_that_the_locale_cannot_spell(tmp_path, key):
    message = refusal(tmp_path, f'{key} = "Gärten"', ASCII_LOCALE)
    assert f"{key}: " in message and "locale" in message and "LC_ALL=C.UTF-8" in message


def test_an_empty_input_is_not_the_current_folder(tmp_path):
    assert "name is empty" in run_edge("stats", "", status=2, cwd=tmp_path).stderr


@pytest.mark.parametrize("key", ["flat", "dark"])
def test_a_settings_file_may_name_the_home_folder(tmp_path, key):
    assert f"{tmp_path}/mine.png: No such file" in refusal(tmp_path, f'{key} = "~/mine.png"', {"HOME": str(tmp_path)})
