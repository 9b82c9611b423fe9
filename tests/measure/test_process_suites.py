"""The suites that run the commands give figures, or say plainly why not."""

import pytest
from gnuradio.rateless.measure.bench import air, commands, real_time
from gnuradio.rateless.measure.bench._cases import CaseTable, run_cases
from gnuradio.rateless.measure.bench._live import LiveLink
from gnuradio.rateless.measure.processes import drivers


def test_chosen_row_gives_its_figures():
    (table,) = commands.run(False, ["file:200-bytes"])
    (row,) = table.rows
    assert (row["row"], row["outcome"], row["bytes"]) == ("file:200-bytes", "ok", 200)
    assert row["air_seconds"] > 0.5  # the round trip, in the air's own time


def test_transceivers_deliver_against_the_wall_clock():
    (table,) = real_time.run(True, ["decoder"])
    assert table.rows[0]["decoded"] == 1
    readings = LiveLink(2e6, 10, 4).run()
    assert readings[-1].bits > 0  # and the receiver has compared each PDU with what was sent


@pytest.mark.parametrize("name", ["soapy:harsh", "drivers:dongle-named"])
def test_row_says_that_its_driver_is_not_built(name, tmp_path, monkeypatch):
    for folder in "DRIVER_FOLDER", "EMULATED_FOLDER":
        monkeypatch.setattr(drivers, folder, tmp_path)
    (table,) = air.run(False, [name])
    assert table.rows[0]["outcome"].startswith("not run: ")
    assert "is not built; `./run test" in table.rows[0]["outcome"]


def test_row_that_fails_gives_the_commands_reason_and_the_next_still_runs():
    cases = {"bad": lambda rig: rig.send("--radio", "sigmf:a").result(), "good": lambda rig: {}}
    (table,) = run_cases([CaseTable("title", [], cases)], list(cases))
    bad, good = (row["outcome"] for row in table.rows)
    assert bad.startswith("FAILED: Error:") and "does not exist" in bad
    assert good == "ok"
