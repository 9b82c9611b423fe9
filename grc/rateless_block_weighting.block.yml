id: rateless_block_weighting
label: Block Weighting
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
  options: [ack, adaptive, one_way]
  option_labels: [Until the ACK, Adaptive weights, One-way]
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
- id: max_blocks
  label: Block limit
  dtype: int
  default: '0'
  hide: part
- id: timeout
  label: Timeout (s)
  dtype: real
  default: '10'
  hide: ${ 'all' if mode == 'one_way' else 'part' }

inputs:
- {domain: message, id: codewords}
- {domain: message, id: feedback, optional: "${ mode == 'one_way' }"}
- {domain: message, id: refusals, optional: true}

outputs:
- {domain: stream, dtype: complex}
- {domain: message, id: status, optional: true}

asserts:
- ${ profile != 'file' or code_file != '' }
- ${ 1 <= window <= 64 }
- ${ 0 <= max_blocks <= 65536 }
- ${ timeout >= 0.001 }
- ${ -100 <= min_snr_db <= 100 }
- ${ mode != 'adaptive' or profile not in ('bulk', 'wide', 'packet') }

templates:
  imports: from gnuradio import rateless
  make: |-
    rateless.block_weighting(
        ${ code_file if profile == 'file' else repr(str(profile)) },
        window=${window},
        max_blocks=${max_blocks} or None,
        timeout=${timeout},
        min_snr_db=${ min_snr_db if mode == 'one_way' else None },
        adaptive=${ mode == 'adaptive' },
    )

documentation: |-
  Takes the codewords of a Layered Encoder with the same profile, and sends weighted sums of them, the redundancy blocks, until the message is acknowledged.

  Mode: "Until the ACK" needs the receiver's feedback. "Adaptive weights" also fits each block to the gains that the receiver reported, for codes that are not folded. "One-way" sends enough for the lowest SNR and expects nothing back.
  Window: how many messages are under way at once, 1 to 64.
  Block limit: give up on a message after this many blocks. 0 allows enough for -19 dB.
  Timeout: give up on every message after this long without feedback.

  The status port tells how each message ended. Connect it to a Rateless File Source for back-pressure.

file_format: 1
