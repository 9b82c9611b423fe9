import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.rateless.radio.rate_change import Narrower, Widener, shift_for, to_device, to_link
from gnuradio.rateless.radio.settings import RadioError

RATES = [(250e3, 2.048e6), (250e3, 2e6), (1e6, 1.024e6), (48e3, 8e6), (333_333, 1e6)]
DELAY = 22  # samples of the link, in each filter


def tone(hertz, rate, count, delay=0.0):
    return np.exp(2j * np.pi * hertz * (np.arange(count) / rate - delay)).astype(np.complex64)


def error_db(got, wanted):
    """After a constant phase is taken out, and the ends are left off."""
    middle = slice(len(got) // 4, len(got) // 2)
    got, wanted = got[middle], wanted[middle]
    turn = np.exp(1j * np.angle(np.vdot(wanted, got)))
    return 10 * np.log10(np.mean(np.abs(got - turn * wanted) ** 2))


@pytest.mark.parametrize(("link", "device"), RATES)
@pytest.mark.parametrize("place", [-0.44, 0.13])
def test_tone_keeps_its_level_and_moves_by_the_shift(link, device, place):
    shift = shift_for(link, device)
    wide, _ = Widener(link, device, shift)(tone(place * link, link, 400), [])
    assert error_db(wide, tone(place * link + shift, device, len(wide))) < -55
    narrow = Narrower(device, link, shift)(tone(place * link + shift, device, len(wide)))
    assert error_db(narrow, tone(place * link, link, len(narrow))) < -55


def test_dc_spike_and_neighbours_are_removed():
    shift = shift_for(250e3, 2.048e6)
    for hertz in (0, -shift, shift + 140e3, 1e6):
        heard = Narrower(2.048e6, 250e3, shift)(tone(hertz, 2.048e6, 4000))
        assert np.abs(heard[2 * DELAY :]).max() < 1e-3


def test_bursts_come_out_whole_with_exact_tags_through_the_scheduler():
    lengths = [1, 20_000, 300]
    starts = np.cumsum([0, *lengths[:-1]]).tolist()
    tags = [
        gr.tag_utils.python_to_tag((start, pmt.intern("packet_len"), pmt.from_long(length)))
        for start, length in zip(starts, lengths, strict=True)
    ]
    sent = tone(30e3, 250e3, sum(lengths))
    graph, wide, narrow = gr.top_block(), blocks.vector_sink_c(), blocks.vector_sink_c()
    (widen,) = to_device(250e3, 2e6, 150e3)
    graph.connect(blocks.vector_source_c(sent, tags=tags), widen, wide)
    graph.connect(widen, *to_link(2e6, 250e3, 150e3), narrow)
    graph.run()

    def tagged(key):
        return [tag for tag in wide.tags() if str(tag.key) == key]

    ends = np.cumsum([pmt.to_long(tag.value) for tag in tagged("packet_len")]).tolist()
    assert ends[-1] == len(wide.data())
    for key in ("packet_len", "tx_sob"):
        assert [tag.offset for tag in tagged(key)] == [0, *ends[:-1]]
    assert [tag.offset + 1 for tag in tagged("tx_eob")] == ends
    second = np.array(narrow.data())[ends[0] // 8 + 2 * DELAY :][:20_000]
    assert error_db(second, sent[1:]) < -55


def test_equal_rates_need_no_block_and_impossible_ones_are_refused():
    assert to_link(1e6, 1e6, 0) == to_device(1e6, 1e6, 0) == []
    for device, shift in (0.9e6, 0), (2e9, 0), (2e6, 1.1e6):
        with pytest.raises(RadioError):
            to_link(device, 1e6, shift)
