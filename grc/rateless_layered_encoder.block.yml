id: rateless_layered_encoder
label: Layered Encoder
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

inputs:
- {domain: message, id: pdus}

outputs:
- {domain: message, id: codewords}
- {domain: message, id: refusals, optional: true}

asserts:
- ${ profile != 'file' or code_file != '' }

templates:
  imports: from gnuradio import rateless
  make: |-
    rateless.layered_encoder(
        ${ code_file if profile == 'file' else repr(str(profile)) },
    )

documentation: |-
  Splits each PDU of bytes into layers and turbo-encodes them. The output, one PDU of packed bits for each message, goes to Block Weighting.

  A PDU that is malformed, or longer than the profile's message, is logged and dropped, and reported on refusals, which Block Weighting passes on as a status.

file_format: 1
