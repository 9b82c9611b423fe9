id: rateless_zero_fill
label: Zero Fill
category: '[Rateless]'
flags: [python]

parameters:
- id: tail_samples
  label: Tail (samples)
  dtype: int
  default: '262144'

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ tail_samples >= 0 }

templates:
  imports: from gnuradio import rateless
  make: rateless.zero_fill(${tail_samples})

documentation: |-
  Turns bursts into an unbroken stream. Put it between the Burst Modulator and a radio whose
  driver ignores burst tags, such as a HackRF, and leave the sink's length tag name empty.
  The Soapy Radio block needs none.

  Zeros go out once no input has come for 20 ms, or at once after a burst of under 8192 samples, but never inside a burst that has a packet_len tag.
  No tag is passed on. The block runs as fast as its output is read, so it needs a radio or a
  Throttle after it.

  Tail: the zeros sent after the input ends, to push the last burst through the driver's buffers.
  A HackRF needs about 3000000.

file_format: 1
