id: rateless_stream_sender
label: Rateless Stream Sender
category: '[Rateless]'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: enum
  default: bulk
  options: [bulk, fast, wide, packet, paper3, paper4, dithered, file]
  option_labels: [bulk, fast, wide, packet, paper3, paper4, dithered, Code file]
- id: code_file
  label: Code file
  dtype: file_open
  default: ''
  hide: ${ 'none' if profile == 'file' else 'all' }
- id: mode
  label: Mode
  dtype: enum
  default: ack
  options: [ack, one_way]
  option_labels: [Until the ACK, One-way]
- id: min_snr_db
  label: Lowest SNR (dB)
  dtype: real
  default: '5'
  hide: ${ 'none' if mode == 'one_way' else 'all' }
- id: window
  label: Window
  dtype: int
  default: '32'
  hide: ${ 'all' if mode == 'one_way' else 'part' }
- id: timeout
  label: Timeout (s)
  dtype: real
  default: '0'
  hide: ${ 'all' if mode == 'one_way' else 'part' }

inputs:
- {domain: stream, dtype: byte}
- {domain: message, id: feedback, optional: "${ mode == 'one_way' }"}

outputs:
- {domain: stream, dtype: complex}
- {domain: message, id: status, optional: true}

asserts:
- ${ profile != 'file' or code_file != '' }
- ${ 1 <= window <= 64 }
- ${ timeout == 0 or timeout >= 0.001 }
- ${ -100 <= min_snr_db <= 100 }

templates:
  imports: from gnuradio import rateless
  make: |-
    rateless.stream_sender(
        ${ code_file if profile == 'file' else repr(str(profile)) },
        window=${window},
        timeout=${timeout} or float('inf'),
        min_snr_db=${ min_snr_db if mode == 'one_way' else None },
    )

documentation: |-
  Sends a stream of bytes to a Rateless Stream Receiver, and takes them no faster than the link does. A part-filled message goes out after a short pause, and at the stream's end.

  Mode: "Until the ACK" needs the receiver's feedback. "One-way" sends enough for the lowest SNR and expects nothing back.
  Window: how many messages are under way at once, 1 to 64.
  Timeout: end the flowgraph after this long without feedback. 0 waits through any outage.

  The status port tells how each message ended.

file_format: 1
