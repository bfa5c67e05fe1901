import fcntl
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import pytest

from hho_mpi.errors import RunError
from hho_mpi.kernels import build, library


@pytest.fixture
def sources(tmp_path, monkeypatch):
    (tmp_path / "one.c").write_text("int one(void) { return 1; }\n")
    monkeypatch.setattr(build, "HERE", tmp_path)
    return tmp_path


def test_a_change_to_the_sources_adds_a_library_and_leaves_the_one_in_use(sources, monkeypatch):
    first = build.built("portable")
    (sources / "one.c").write_text("int one(void) { return 2; }\n")
    second = build.built("portable")
    assert first != second and set(sources.glob("built/[!.]*")) == {first, second}
    monkeypatch.setenv("CC", shutil.which("false"))
    assert build.built("portable") == second


@pytest.mark.parametrize("compiler", ["no-such-compiler", "cc --no-such-flag"])
def test_a_missing_or_failing_compiler_is_named(sources, monkeypatch, compiler):
    monkeypatch.setenv("CC", compiler)
    with pytest.raises(build.CompileError, match=r"(?s)no-such-.*gcc or clang"):
        build.built("portable")
    assert not list(sources.glob("built/[!.]*"))


def test_of_many_that_need_a_library_one_compiles_it(sources, monkeypatch):
    monkeypatch.setattr(build, "_compile", compiling := Mock(wraps=build._compile))
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(build.built, 4 * ["portable"], timeout=60))) == 1
    assert compiling.call_count == 1


@pytest.mark.parametrize("has_links", [True, False])
def test_without_locks_the_first_library_to_arrive_stays(sources, monkeypatch, has_links):
    compile_draft = build._compile

    def overtaken(variant, draft):
        (sources / "built" / draft.name).write_text("from another host")
        return compile_draft(variant, draft)

    monkeypatch.setattr(fcntl, "flock", Mock(side_effect=OSError("no locks")))
    monkeypatch.setattr(build, "_compile", overtaken)
    if not has_links:
        monkeypatch.setattr(os, "link", Mock(side_effect=OSError("no links")))
    assert build.built("portable").read_text() == "from another host"


@pytest.mark.parametrize("share", [0, 0.001, 0.3, 0.8])
def test_a_damaged_library_is_named_with_a_remedy(sources, share):
    path = build.built(library.runnable_variants()[-1])
    os.truncate(path, int(share * path.stat().st_size))
    with pytest.raises(RunError, match=f"cannot load the kernels in {path}.*Delete it"):
        library.library.__wrapped__()
