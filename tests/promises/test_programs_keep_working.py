"""The first promise: what was written against a release works in every later one."""

import copy
import shutil
import sys

import pytest
from compatibility import surface_breaks
from product.test_examples import run
from promise_rig import HERE, RELEASES, output_of, pinned, report_keys, surface

# All in one worker, so that grcc runs once.
pytestmark = pytest.mark.xdist_group("promises")


@pytest.fixture(scope="module", params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.mark.parametrize("part", ["python", "commands", "grc"])
def test_all_that_was_offered_still_is(release, today, part):
    breaks = list(surface_breaks(part, pinned(release), today))
    assert not breaks, "\n".join(breaks)


def test_a_release_may_add_only_what_is_optional():
    old = pinned(RELEASES[0])
    for optional in (True, False):
        new = copy.deepcopy(old)
        argument = {"name": "new", "kind": "POSITIONAL_OR_KEYWORD"}
        argument |= {"default": 0} if optional else {}
        new["python"]["rateless.sender"]["arguments"].append(argument)
        new["commands"]["rateless send"]["--new"] = {"required": not optional}
        new["grc"]["rateless_sender"]["input new"] = {"required": not optional}
        for part in ("python", "commands", "grc"):
            assert len(list(surface_breaks(part, old, new))) == (0 if optional else 1)


def test_json_reports_keep_their_keys(release, tmp_path):
    for command, keys in pinned(release)["reports"].items():
        assert set(keys) <= set(report_keys(command, tmp_path)), command


@pytest.mark.parametrize("program", ["headers", "turbo"])
def test_cpp_program_builds_and_runs(release, build_dir, program):
    assert output_of(build_dir / "tests/promises" / f"{release.name}-{program}") == b"decoded\n"


def test_example_scripts_run(release, tmp_path):
    for script in (release / "examples").glob("*.py"):
        assert "bytes" in run([sys.executable, script], tmp_path), script.name


def test_example_flowgraphs_compile_and_carry_data(release, tmp_path):
    flowgraphs = sorted((release / "examples").glob("*.grc"))
    log = run([sys.executable, shutil.which("grcc"), "-o", tmp_path, *flowgraphs], tmp_path)
    assert "error" not in log.lower().replace("bit error", ""), log
    driver = HERE.parent / "product/drive_example.py"
    for name in (path.stem for path in flowgraphs):
        compile((tmp_path / f"{name}.py").read_text(), name, "exec")
        if name == "multicast":
            assert run([sys.executable, "multicast.py"], tmp_path).count("(blocks . ") == 3
        elif not name.startswith(("uhd", "soapy")):  # these would look for a radio
            command = ["xvfb-run", "-a", sys.executable, driver, name]
            assert "data arrived" in run(command, tmp_path), name
