import shutil

import pytest

from hho_mpi.kernels import build


@pytest.fixture
def sources(tmp_path, monkeypatch):
    (tmp_path / "one.c").write_text("int one(void) { return 1; }\n")
    monkeypatch.setattr(build, "HERE", tmp_path)
    return tmp_path


def test_a_change_to_the_sources_replaces_the_library(sources, monkeypatch):
    first = build.built("portable")
    (sources / "one.c").write_text("int one(void) { return 2; }\n")
    second = build.built("portable")
    assert first != second and list((sources / "built").iterdir()) == [second]
    monkeypatch.setenv("CC", shutil.which("false"))
    assert build.built("portable") == second


@pytest.mark.parametrize("compiler", ["no-such-compiler", "cc --no-such-flag"])
def test_a_missing_or_failing_compiler_is_named(sources, monkeypatch, compiler):
    monkeypatch.setenv("CC", compiler)
    with pytest.raises(build.CompileError, match=r"(?s)no-such-.*gcc or clang"):
        build.built("portable")
    assert not list((sources / "built").iterdir())
