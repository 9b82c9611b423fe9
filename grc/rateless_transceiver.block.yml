id: rateless_transceiver
label: Rateless Transceiver
category: '[Rateless]'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate
  dtype: real
  default: samp_rate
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
- id: link_id
  label: Link ID
  dtype: int
  default: '0'
- id: take_turns
  label: Take turns
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: deadline
  label: Deadline (s)
  dtype: real
  default: '0'
  hide: ${ 'none' if deadline else 'part' }
- id: queue_bytes
  label: Queue (bytes)
  dtype: int
  default: '4194304'
  hide: part
- id: timeout
  label: Timeout (s)
  dtype: real
  default: '60'
  hide: part
- id: threads
  label: Threads (0 = auto)
  dtype: int
  default: '0'
  hide: part

inputs:
- {domain: stream, dtype: complex}
- {domain: message, id: pdus, optional: true}

outputs:
- {domain: stream, dtype: complex}
- {domain: message, id: pdus, optional: true}
- {domain: message, id: status, optional: true}
- {domain: message, id: stats, optional: true}
- {domain: message, id: layers, optional: true}

asserts:
- ${ 1e3 <= sample_rate <= 1e12 }
- ${ profile != 'file' or code_file != '' }
- ${ 0 <= link_id <= 65535 }
- ${ deadline == 0 or deadline >= 0.001 }
- ${ 0 <= queue_bytes <= 2**40 }
- ${ timeout >= 0.001 }
- ${ 0 <= threads <= 64 }

templates:
  imports: from gnuradio import rateless
  make: |-
    rateless.transceiver(
        ${sample_rate},
        ${ code_file if profile == 'file' else repr(str(profile)) },
        ${link_id},
        take_turns=${take_turns},
        deadline=${deadline} or None,
        queue_bytes=${queue_bytes},
        timeout=${timeout},
        threads=${threads} or None,
    )

documentation: |-
  A whole two-way station, modem included. The input takes the samples heard, and the output gives the bursts to send. Each PDU of up to 65,535 bytes comes out of the other station whole, once and in order.

  Nothing comes out between bursts. Each is tagged packet_len, tx_sob and tx_eob: set the radio sink's length tag to "packet_len", or add a Zero Fill for a sink or channel model that needs a steady stream.

  Profile: the code for long messages. The other station follows any shipped profile.
  Link ID: a station hears only bursts with its own.
  Take turns: share one frequency with the other station, which must take turns too.
  Deadline: drop a PDU that has not arrived after this long, for live traffic. 0 is none.
  Queue: drop a PDU that would make the queue longer than this.
  Timeout: drop all that is queued after this long in which no new bytes get through.
  Threads: how many messages are decoded at once.

  The status port counts the PDUs delivered and dropped. The stats and layers ports feed a Rateless Link Monitor.

file_format: 1
