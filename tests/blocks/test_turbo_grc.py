"""The GRC files, compiled by grcc and run."""

import runpy
import shutil
import subprocess
import sys
from itertools import pairwise

import numpy as np
import yaml
from lte.lte_rig import random_bits
from numpy.testing import assert_array_equal


def block(name, kind, **parameters):
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    values = {key: str(value) for key, value in parameters.items()}
    return {"name": name, "id": kind, "parameters": values, "states": states}


def test_a_flowgraph_of_every_turbo_grc_block_compiles_and_runs(tmp_path):
    bits = random_bits(4 * 104)
    options = {
        "parameters": {"id": "turbo", "generate_options": "no_gui", "run_options": "run"},
        "states": {"coordinate": [0, 0]},
    }
    blocks = [
        block("code", "variable_rateless_turbo_encoder_def", block_size=104),
        block("codes", "variable_rateless_turbo_decoder_def", block_size=104, copies=2),
        block("source", "blocks_vector_source_x", type="byte", vector=bits.tolist(), repeat=False),
        block("encode", "fec_extended_encoder", encoder_list="code", threadtype="none"),
        block("to_float", "blocks_char_to_float"),
        block("centre", "blocks_add_const_vxx", type="float", const=-0.5),
        block("decode", "fec_extended_decoder", decoder_list="codes", threadtype="capillary"),
        block("sink", "blocks_vector_sink_x", type="byte"),
    ]
    names = [entry["name"] for entry in blocks[2:]]
    connections = [[a, "0", b, "0"] for a, b in pairwise(names)]
    # The PDU blocks sit idle beside that chain; the variable exercises a callback.
    blocks += [
        block("effort", "variable", value=4),
        block("pdu_encoder", "rateless_turbo_encoder", coded_bits=9000, rv=2),
        block("pdu_decoder", "rateless_turbo_decoder", iterations="effort", mode="accurate"),
    ]
    connections += [
        ["pdu_encoder", "pdus", "pdu_decoder", "pdus"],
        ["pdu_decoder", "pdus", "pdu_encoder", "pdus"],
    ]
    flowgraph = {"options": options, "blocks": blocks, "connections": connections}
    path = tmp_path / "turbo.grc"
    path.write_text(yaml.safe_dump(flowgraph | {"metadata": {"file_format": 1}}))
    command = [sys.executable, shutil.which("grcc"), "-o", tmp_path, path]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (tmp_path / "turbo.py").exists(), result.stdout + result.stderr

    graph = runpy.run_path(str(tmp_path / "turbo.py"))["turbo"]()
    graph.set_effort(8)
    graph.msg_disconnect(graph.pdu_encoder, "pdus", graph.pdu_decoder, "pdus")
    graph.msg_disconnect(graph.pdu_decoder, "pdus", graph.pdu_encoder, "pdus")
    graph.run()
    assert_array_equal(np.array(graph.sink.data()), bits)
