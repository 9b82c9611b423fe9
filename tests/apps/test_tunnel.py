"""IP between two network namespaces, with only the simulated air between them."""

from gnuradio.rateless.measure.processes.tunnel import ping_and_copy


def test_ping_and_tcp_cross_the_tunnel(rig):
    rig.air("--snr", 20, "--carrier-offset", 0.05)
    summary, _ = ping_and_copy(rig, 50_000)
    assert summary.startswith("rtt")
