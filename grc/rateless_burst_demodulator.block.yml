id: rateless_burst_demodulator
label: Burst Demodulator
category: '[Rateless]'
flags: [python]

parameters:
- id: link_id
  label: Link ID
  dtype: int
  default: '0'

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex
  optional: true
- domain: message
  id: feedback
  optional: true
- domain: message
  id: status
  optional: true

asserts:
- ${ 0 <= link_id <= 65535 }

templates:
  imports: from gnuradio import rateless
  make: rateless.burst_demodulator(${link_id})

documentation: |-
  Finds the Burst Modulator's bursts in a radio's samples, at the same sample rate. It needs no AGC, DC blocker or tuning: it measures level, timing, carrier offset (up to 10% of the sample rate), clock offset, channel and noise on each burst. It takes out tones, neighbours and impulses, and reads a mirrored spectrum.

  Connect the output to a receiver. Packets carry gain, noise_var, gains and advice tags, and those that were not heard are left out. Connect feedback to the sender at this end.

  status gives dictionaries whose "event" is burst (snr_db, carrier_offset in cycles a sample, clock_offset_ppm, packets, lost_packets), level (level_dbfs, clipped_fraction), interference (kind, frequency, level_db), other_link (link_id), other_version (version) or bad_header.

  Link ID: bursts with another are only reported.

file_format: 1
