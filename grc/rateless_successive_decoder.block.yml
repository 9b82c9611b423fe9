id: rateless_successive_decoder
label: Successive Decoder
category: '[Rateless]'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: enum
  default: bulk
  options: [bulk, fast, wide, packet, paper3, paper4, dithered, any, file]
  option_labels: [bulk, fast, wide, packet, paper3, paper4, dithered, Any profile, Code file]
- id: code_file
  label: Code file
  dtype: file_open
  default: ''
  hide: ${ 'none' if profile == 'file' else 'all' }
- id: combiner
  label: Combiner
  dtype: enum
  default: None
  options: [None, "'mmse'", "'mrc'", "'independent'"]
  option_labels: [The code's own, MMSE, MRC, Independent layers]
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part

inputs:
- {domain: stream, dtype: complex}

outputs:
- {domain: message, id: pdus, optional: true}
- {domain: message, id: feedback, optional: true}
- {domain: message, id: stats, optional: true}
- {domain: message, id: layers, optional: true}

asserts:
- ${ profile != 'file' or code_file != '' }
- ${ 1 <= threads <= 64 }

templates:
  imports: from gnuradio import rateless
  make: |-
    rateless.successive_decoder(
        ${ code_file if profile == 'file' else None if profile == 'any' else repr(str(profile)) },
        combiner=${combiner},
        threads=${threads},
    )

documentation: |-
  Combines the redundancy blocks of each message, then decodes and cancels its layers one by one. Messages come out as PDUs, in order and exactly once.

  Profile: the sender's. "Any profile" follows whichever shipped profile it hears.
  Combiner: MMSE suits most codes and MRC the dithered one. "Independent layers" cancels nothing, so it needs all the blocks of a perfect code.
  Threads: how many messages are decoded at once.

  Each packet's gain and noise_var tags are used if present. Otherwise the gain is 1 and the noise is estimated.
  Connect feedback to the sender. The stats and layers ports feed a Rateless Link Monitor.

file_format: 1
