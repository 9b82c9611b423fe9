"""What the status line and the report say of a computer that is the limit."""

from gnuradio.rateless.apps.meters import Meters
from gnuradio.rateless.cli.link_status import describe_link
from gnuradio.rateless.link.events import ComputerLimit
from gnuradio.rateless.link.wire.control import Service


def test_status_follows_the_limit_and_the_report_keeps_the_strongest_remedy():
    meters = Meters(1e6, Service(), listening=False)
    assert describe_link(meters, []) == []
    meters.note(ComputerLimit("peer", "gaps").as_dict())
    (line,) = describe_link(meters, [])
    assert line.startswith("limit     the other computer: the sender leaves gaps")
    for remedy in "single_pass", "none":
        meters.note(ComputerLimit("peer", remedy).as_dict())
    assert describe_link(meters, []) == []
    assert meters.computer_limits(final=True) == {"peer": "gaps"}
