id: rateless_file_source
label: Rateless File Source
category: '[Rateless]'
flags: [python]

parameters:
- id: file
  label: File
  dtype: file_open
  default: ''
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
- id: repeat
  label: Repeat
  dtype: bool
  default: 'False'

inputs:
- {domain: message, id: status}

outputs:
- {domain: message, id: pdus}

asserts:
- ${ file != '' }
- ${ profile != 'file' or code_file != '' }

templates:
  imports: from gnuradio import rateless
  make: |-
    rateless.file_source(
        ${file},
        ${ code_file if profile == 'file' else repr(str(profile)) },
        repeat=${repeat},
    )

documentation: |-
  Cuts a file into PDUs that each fill a message of the profile, and reads it no faster than the link takes them. The sender's status port must be connected back to it.

  The flowgraph ends by itself after the last message's ACK.

file_format: 1
