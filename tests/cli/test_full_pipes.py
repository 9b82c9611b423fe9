"""A reader that stalls loses no byte, and cannot keep a command from ending."""

import fcntl
import os
import select
import time

import pytest
from gnuradio.rateless.measure.processes.rig import ProcessRig

PIPE_BYTES = 4096
FILE_BYTES = 2 * PIPE_BYTES
EXIT_SECONDS = 3  # it takes under one, unless the computer is busy
SEND = "send file --min-snr 20 --radio sigmf:"
LOOPBACK = "loopback file --snr 20 --profile packet -o "
RECEIVE = "receive -o copy --radio sigmf:"


@pytest.fixture(scope="module")
def sent(tmp_path_factory):
    rig = ProcessRig(tmp_path_factory.mktemp("sent"))
    rig.make_file(FILE_BYTES)
    rig.start(*f"{SEND}sent.cf32".split()).ends()
    return rig.folder / "sent.cf32"


def open_pipe(path):
    """Both ends of a small FIFO."""
    os.mkfifo(path)
    pipe = open(path, "r+b", buffering=0)  # noqa: SIM115
    fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
    return pipe


def wait_until_stalled(pipe, program):
    assert select.select([pipe], [], [], 120)[0], program.log
    time.sleep(0.3)


def terminate(program):
    program.process.terminate()
    assert program.process.wait(EXIT_SECONDS) == 1
    assert program.log.endswith("interrupted\n")
    assert "Traceback" not in program.log


@pytest.mark.parametrize(
    ("command", "output"),
    [
        (LOOPBACK, "-"),
        (LOOPBACK, "fifo"),
        (SEND, "-"),
        (SEND, "fifo.wav"),
        (SEND, "fifo.sigmf.zip"),
    ],
)
def test_signal_ends_a_command_whose_pipe_is_full(command, output, rig):
    rig.make_file(FILE_BYTES)
    with open_pipe(rig.folder / output) as pipe:
        program = rig.start(*(command + output).split(), stdout=pipe)
        wait_until_stalled(pipe, program)
        terminate(program)


def test_signal_ends_a_receiver_that_records_into_a_full_pipe(sent, rig):
    # The pipe must fill before the file has arrived.
    (rig.folder / "late.cf32").write_bytes(bytes(8 << 20) + sent.read_bytes())
    with open_pipe(rig.folder / "fifo") as pipe:
        receiver = rig.start(*f"{RECEIVE}late.cf32 --record fifo".split())
        wait_until_stalled(pipe, receiver)
        terminate(receiver)


def test_signal_ends_a_command_whose_report_meets_a_full_pipe(rig):
    data = rig.make_file(100)
    with open_pipe(rig.folder / "fifo") as pipe:
        pipe.write(bytes(PIPE_BYTES))
        program = rig.start(*f"{LOOPBACK}copy".split(), "--json", stdout=pipe)
        while not (rig.folder / "copy").exists():
            assert program.process.poll() is None, program.log
            time.sleep(0.05)
        time.sleep(0.3)
        terminate(program)
    rig.expect_copy(data)


@pytest.mark.parametrize(("command", "blocking"), [(LOOPBACK, True), (SEND, False)])
def test_reader_that_pauses_gets_what_a_file_gets(command, blocking, sent, rig):
    data = rig.make_file(FILE_BYTES)
    reading, writing = os.pipe()
    fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
    os.set_blocking(writing, blocking)
    program = rig.start(*f"{command}-".split(), stdout=writing)
    os.close(writing)
    with open(reading, "rb") as pipe:
        wait_until_stalled(pipe, program)
        piped = pipe.read()
    program.ends()
    if command == SEND:
        assert len(piped) == sent.stat().st_size
        (rig.folder / "piped.cf32").write_bytes(piped)
        rig.start(*f"{RECEIVE}piped.cf32".split()).ends()
        piped = rig.read()
    assert piped == data
