"""The full-size transfers of docs/measurements/air.md, which take too long for the test suite.

Usage: ./run python tests/radio/measure_air.py [WORD...], to run the cases whose names have a WORD.
"""

import contextlib
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from gnuradio.rateless.channel.impairments import THREE_PATHS, Impairments
from gnuradio.rateless.measure.bench._air import capacity
from radio_rig import FORWARD, RETURN, ZMQ, Rig, soapy
from test_real_drivers import HACKRF, NARROW, RTLSDR, UNNAMED, hackrf_to_rtlsdr, two_hackrfs
from test_virtual_radio import through_a_shallow_ring
from tunnel_rig import ping_and_copy

SIZE = 2_000_000
SNR_DB = 15
NEGATIVE = "--carrier-offset", -0.05, "--clock-offset", -50
SHARED = "--freq", "915M"
PATIENT = "--timeout", 120  # on a busy computer the air runs slower than the clock
# Without any noise, a tone may pass for a neighbour, and DC may go unnoticed.
TONE = "a tone or a narrow signal"
HINTS = {"noise": ["nothing"], "tone": [TONE, "a strong neighbour"], "dc": [TONE, "nothing"]}


def move(rig, size=SIZE, sending=ZMQ, receiving=ZMQ):
    sent, _ = rig.transfer(size, (*sending, *PATIENT), (*receiving, *PATIENT))
    rate = 8 * size / sent["samples_sent"]
    share = rate / capacity(Impairments(SNR_DB, taps=THREE_PATHS))
    return f"{size} bytes at {SNR_DB} dB, {rate:.3f} bits a sample, {share:.1%} of capacity"


def through_air(rig, *options, **moving):
    rig.air("--snr", SNR_DB, *options)
    return move(rig, **moving)


def through_soapy(rig, *options):
    radio = soapy(overflow_every=200)
    sending, receiving = (*radio, *FORWARD), (*radio, *RETURN)
    return through_air(rig, "--harsh", *options, sending=sending, receiving=receiving)


def through_stock(rig, model):
    script = Path(__file__).with_name("stock_air.py")
    rig.spawn(sys.executable, script, model, SNR_DB).wait_for("on the air")
    return move(rig)


def beside_another_link(rig):
    rig.air("--snr", SNR_DB, "--harsh")
    theirs = rig.make_file(SIZE // 10, "theirs")
    other = *ZMQ, "--link-id", 1, *PATIENT
    ends = rig.receive(*other, output="their-copy"), rig.send(*other, file="theirs")
    result = move(rig, size=SIZE // 10)
    statuses = [end.process.wait() for end in ends]
    assert statuses[0] == 1 or rig.read("their-copy") == theirs
    return f"{result}; the other link's ends exit with {statuses}"


def taking_turns(rig, turnaround):
    """Against two frequencies, through the same air."""
    rig.air("--snr", 10)
    apart, _ = rig.transfer(SIZE, (*ZMQ, *PATIENT), (*ZMQ, *PATIENT))
    rig.close()
    rig.air("--snr", 10, *deaf_for(turnaround))
    shared, _ = rig.transfer(SIZE, (*ZMQ, *SHARED, *PATIENT), (*ZMQ, *SHARED, *PATIENT))
    one, two = shared["air_seconds"], apart["air_seconds"]
    return f"{one:.2f} s of air on one frequency and {two:.2f} s on two: {two / one:.1%}"


def deaf_for(turnaround):
    return "--half-duplex", turnaround, "--self-hearing", 30


def both_ways(rig, size, runs, *trouble):
    files, seconds = {name: rig.make_file(size, name) for name in ("east", "west")}, []
    for seed in range(runs):
        rig.air("--snr", 10, *deaf_for(0.005), *trouble, "--seed", seed)
        ends = [rig.send(*ZMQ, *SHARED, *PATIENT, "-o", f"to-{name}", file=name) for name in files]
        seconds.append(max(end.result()["air_seconds"] for end in ends))
        assert (rig.read("to-west"), rig.read("to-east")) == (files["east"], files["west"])
        rig.close()
    return f"{size} bytes each way in {runs} of {runs} runs, in {max(seconds):.1f} s of air at most"


def between_hackrfs(rig, size, *options):
    sent, *radios = two_hackrfs(rig, size, *options)
    return (
        f"{size} bytes in {sent['seconds']:.1f} s and {radios[0]['turns']} turns; "
        f"{sum(radio['cancelled'] for radio in radios)} samples cut off by switching"
    )


def to_dongle(rig, size, link_rate, sending, receiving):
    rate = "--samp-rate", link_rate
    sending = *sending, "--tx-freq", "915M", *rate, "--min-snr", 12
    hackrf = hackrf_to_rtlsdr(rig, size, sending, (*receiving, "--rx-freq", "915M", *rate))
    return (
        f"{size} bytes in {hackrf['seconds']:.1f} s of air, {hackrf['zeros']:.1%} of it zeros; "
        f"{hackrf['cancelled']} samples cut off"
    )


def through_ring(rig):
    sent, radio = through_a_shallow_ring(rig, 1_500_000, 1_000_000)
    return f"1500000 bytes in {sent['seconds']:.1f} s, with {radio['overflows']} overflows"


def through_tunnel(rig, air=("--harsh",), ends=()):
    rig.air("--snr", SNR_DB, *air)
    ping, seconds = ping_and_copy(rig, SIZE // 10, *ends)
    return f"ping {ping}; {SIZE // 10} bytes by TCP in {seconds:.1f} s"


def no_signal(rig, kind):
    """Replay 8-bit samples without a burst, and compare the peak memory at two lengths."""
    rng, peaks = np.random.default_rng(0), []
    tone = 60 * np.exp(2j * np.pi * 0.123 * np.arange(10**6)).view(float)
    piece = {
        "noise": lambda: rng.normal(0, 30, len(tone)),
        "tone": tone.copy,
        "dc": lambda: tone * 0 + 40,
    }
    for millions in (10, 100):
        with open(rig.folder / "heard.ci8", "wb") as file:
            for _ in range(millions):
                file.write(np.rint(piece[kind]()).clip(-128, 127).astype(np.int8))
        app = rig.start("receive", "-o", "copy", "--radio", "sigmf:heard.ci8")
        _, status, usage = os.wait4(app.process.pid, 0)
        assert os.waitstatus_to_exitcode(status) == 1
        assert any(f"no file arrived; {hint} is heard" in app.log for hint in HINTS[kind]), app.log
        peaks.append(usage.ru_maxrss >> 10)
    return f"nothing delivered; peak memory {peaks[0]} MB after 1e7 samples, {peaks[1]} after 1e8"


def case(function, *arguments, **options):
    return lambda rig: function(rig, *arguments, **options)


CASES = {
    "air harsh": case(through_air, "--harsh"),
    "air harsh, negative, -60 dB": case(through_air, "--harsh", *NEGATIVE, "--level", -60),
    "soapy harsh": case(through_soapy),
    "soapy harsh, negative, -60 dB": case(through_soapy, *NEGATIVE, "--level", -60),
    "stock channel_model": case(through_stock, "channel_model"),
    "stock dynamic_channel_model": case(through_stock, "dynamic_channel_model"),
    "trouble: delay": case(through_air, "--harsh", "--delay", 0.2),
    "trouble: outage and drops": case(through_air, "--harsh", "--outage", 2, 2, "--drop-rate", 1),
    "trouble: another link": beside_another_link,
    "tunnel": through_tunnel,
    "turns: 5 ms": case(taking_turns, 0.005),
    "turns: 150 ms": case(taking_turns, 0.15),
    "turns: lost bursts": case(both_ways, SIZE // 4, 1, "--burst-loss", 0.2),
    "turns: 50 starts together": case(both_ways, 5000, 50),
    "turns: IP": case(through_tunnel, deaf_for(0.005), SHARED),
    "drivers: two HackRFs, 250k": case(between_hackrfs, SIZE // 4, *NARROW),
    "drivers: two HackRFs, 8M": case(between_hackrfs, SIZE, *SHARED, "--device-rate", "8M"),
    "drivers: dongle, named": case(to_dongle, SIZE, "1M", HACKRF, RTLSDR),
    "drivers: dongle, unnamed": case(to_dongle, SIZE, "1M", UNNAMED, UNNAMED),
    "drivers: dongle, 250k": case(
        to_dongle, SIZE // 5, "250k", HACKRF, (*RTLSDR, "--device-rate", "2.048M")
    ),
    "drivers: ring of 33 ms": through_ring,
    **{f"only {kind}": case(no_signal, kind) for kind in HINTS},
}


def run_cases(cases):
    for name, run in cases.items():
        if any(word in name for word in sys.argv[1:] or [""]):
            with (
                tempfile.TemporaryDirectory() as folder,
                contextlib.closing(Rig(Path(folder))) as rig,
            ):
                try:
                    outcome = run(rig)
                except AssertionError as error:
                    lines = str(error).splitlines() or ["the file differs"]
                    slow = ", and the computer was too slow" * ("too slow" in rig.logs())
                    outcome = f"FAILED{slow}: {lines[-1]}"
                print(f"{name:30} {outcome} (load {os.getloadavg()[0]:.1f})", flush=True)


if __name__ == "__main__":
    run_cases(CASES)
