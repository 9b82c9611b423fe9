id: rateless_burst_modulator
label: Burst Modulator
category: '[Rateless]'
flags: [python]

parameters:
- id: link_id
  label: Link ID
  dtype: int
  default: '0'
- id: max_symbols
  label: Symbols per Burst
  dtype: int
  default: '65536'
  hide: part
- id: feedback_interval
  label: Feedback Interval (s)
  dtype: real
  default: '0.01'
  hide: part

inputs:
- domain: stream
  dtype: complex
  optional: true
- domain: message
  id: feedback
  optional: true

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ 0 <= link_id <= 65535 }
- ${ 1 <= max_symbols <= 131072 }
- ${ 0 <= feedback_interval <= 1 }

templates:
  imports: from gnuradio import rateless
  make: rateless.burst_modulator(${link_id}, ${max_symbols}, ${feedback_interval})

documentation: |-
  Puts a sender's packets, and a receiver's feedback, on the air as OFDM bursts. Connect either or both. It ends with its input, once feedback has ended too or has paused for three seconds.

  Bursts fill 78.5% of the sample rate at an RMS amplitude of 0.25, and no sample exceeds 0.95. Nothing comes out between them. Each is tagged packet_len, tx_sob and tx_eob: set the radio sink's length tag to "packet_len".

  Link ID: a demodulator hears only bursts with its own.
  Symbols per Burst: a burst ends at this size, or when the sender goes idle. Shorter bursts have less delay and more overhead.
  Feedback Interval: how long feedback waits after a burst for data to travel with, before it takes a burst of its own. Only the newest feedback is sent.

file_format: 1
