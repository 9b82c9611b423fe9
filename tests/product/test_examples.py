import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from gnuradio.rateless.codec.code import profile_names
from gnuradio.rateless.support.defaults import DEFAULT_PROFILE

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
FLOWGRAPHS = sorted(EXAMPLES.glob("*.grc"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

# All in one worker, so that grcc runs once.
pytestmark = pytest.mark.xdist_group("examples")


def run(command, folder):
    env = os.environ | {"HOME": str(folder), "XDG_RUNTIME_DIR": str(folder)}
    env["PYTHONPATH"] += os.pathsep + str(folder)
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grcc")
    log = run([sys.executable, shutil.which("grcc"), "-o", folder, *FLOWGRAPHS], folder)
    assert "error" not in log.lower().replace("bit error", ""), log
    return folder


def test_every_flowgraph_compiles_and_has_a_note(compiled):
    for path in FLOWGRAPHS:
        compile((compiled / f"{path.stem}.py").read_text(), path.stem, "exec")
        assert "note" in {block["id"] for block in yaml.safe_load(path.read_text())["blocks"]}


@pytest.mark.parametrize(
    "name",
    [p.stem for p in FLOWGRAPHS if not p.stem.startswith(("uhd", "soapy", "multicast"))],
)
def test_the_right_data_arrives_in_a_window_that_fits_and_closes(compiled, name):
    driver = Path(__file__).with_name("drive_example.py")
    output = run(["xvfb-run", "-a", sys.executable, driver, name], compiled)
    assert "data arrived\n0 pixels are hidden" in output


def test_multicast_receivers_each_finish_in_their_own_time(compiled):
    output = run([sys.executable, "multicast.py"], compiled)
    strong, fair, weak = sorted(map(float, re.findall(r"\(blocks \. ([\d.]+)\)", output)))
    assert (strong, weak) == (1, 4)
    assert 2 <= fair <= 3


def test_multicast_receivers_each_get_the_data(compiled):
    program = """
import pmt
from gnuradio import blocks
from multicast import multicast

graph, sent = multicast(), blocks.vector_sink_b()
graph.connect(graph.data, sent)
stores = [blocks.message_debug() for _ in range(3)]
for name, store in zip(("strong", "fair", "weak"), stores):
    graph.msg_connect(getattr(graph, f"{name}_receiver"), "pdus", store, "store")
graph.run()
print([pmt.u8vector_elements(pmt.cdr(store.get_message(0))) == sent.data() for store in stores])
"""
    assert "[True, True, True]" in run([sys.executable, "-c", program], compiled)


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_script_runs(script, tmp_path):
    assert "bytes" in run([sys.executable, script], tmp_path)


def snippets(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text(), re.M | re.S))


@pytest.mark.parametrize("page", filter(snippets, PAGES), ids=lambda path: path.name)
def test_snippets_of_a_page_run_in_order(page, tmp_path):
    run([sys.executable, "-c", snippets(page)], tmp_path)


def test_links_in_the_docs_lead_somewhere():
    links = [
        page.parent / target
        for page in PAGES
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    ]
    assert len(links) > 10
    assert [link for link in links if not link.exists()] == []


@pytest.mark.parametrize("path", sorted((ROOT / "grc").glob("*.yml")), ids=lambda path: path.stem)
def test_grc_block_is_in_our_category_with_help(path):
    block = yaml.safe_load(path.read_text())
    assert block["category"] == "[Rateless]"
    assert len(block["documentation"]) > 60


def test_grc_blocks_offer_every_profile_and_start_on_the_default():
    blocks = [yaml.safe_load(path.read_text()) for path in (ROOT / "grc").glob("*.yml")]
    menus = [each for block in blocks for each in block["parameters"] if each["id"] == "profile"]
    assert len(menus) >= 9
    for menu in menus:
        assert set(menu["options"]) - {"any", "file"} == set(profile_names())
        assert menu["default"] == DEFAULT_PROFILE
