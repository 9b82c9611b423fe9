"""A flowgraph that sends this very file over a lossy, fading channel, and ends after the ACK."""

from pathlib import Path

import pmt
from gnuradio import blocks, gr, rateless

source = rateless.file_source(__file__, "packet")
sender = rateless.sender("packet")
channel = rateless.simulated_channel(snr_db=5, fading="rayleigh", loss=0.1)
receiver = rateless.receiver("packet")
store = blocks.message_debug()

graph = gr.top_block()
graph.msg_connect(source, "pdus", sender, "pdus")
graph.connect(sender, channel, receiver)
graph.msg_connect(receiver, "pdus", store, "store")
graph.msg_connect(receiver, "feedback", sender, "feedback")
graph.msg_connect(sender, "status", source, "status")
graph.run()

pdus = [store.get_message(i) for i in range(store.num_messages())]
received = b"".join(bytes(pmt.u8vector_elements(pmt.cdr(pdu))) for pdu in pdus)
assert received == Path(__file__).read_bytes()
print(f"{len(received)} bytes in {sender.symbols_sent()} symbols")
