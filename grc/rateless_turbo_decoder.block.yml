id: rateless_turbo_decoder
label: LTE Turbo Decoder
category: '[Rateless]'

parameters:
-   id: block_size
    label: Block size (bits)
    dtype: int
    default: '6144'
-   id: crc
    label: CRC
    dtype: raw
    default: '"24A"'
    options: ['None', '"24A"', '"24B"']
    option_labels: [None, CRC24A, CRC24B]
-   id: iterations
    label: Iterations
    dtype: int
    default: '6'
-   id: mode
    label: Mode
    dtype: string
    default: fast
    options: [fast, accurate]
    option_labels: [Fast (max-log), Accurate (log-MAP)]
-   id: packed
    label: Payload
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: [Packed bytes, One bit a byte]
-   id: coded_bits
    label: Coded bits (0 for all)
    dtype: int
    default: '0'
    hide: ${ 'none' if coded_bits else 'part' }
-   id: rv
    label: Redundancy version
    dtype: int
    default: '0'
    options: ['0', '1', '2', '3']
    hide: ${ 'none' if coded_bits else 'all' }

inputs:
-   domain: message
    id: pdus

outputs:
-   domain: message
    id: pdus
-   domain: message
    id: fail
    optional: true

asserts:
- ${ 40 <= block_size <= 6144 }
- ${ block_size % (8 if block_size <= 512 else 16 if block_size <= 1024 else 32 if block_size <= 2048 else 64) == 0 }
- ${ 1 <= iterations <= 1000 }
- ${ 0 <= coded_bits <= 2**20 }
- ${ 0 <= rv <= 3 }

templates:
    imports: from gnuradio import rateless
    make: rateless.turbo_decoder(${block_size}, ${crc}, iterations=${iterations}, mode=${mode}, packed=${packed}, coded_bits=${coded_bits}, rv=${rv})
    callbacks:
    - set_iterations(${iterations})
    - set_mode(${mode})

documentation: |-
    Decodes each PDU of float soft values, positive for bit 1, into a payload PDU. The metadata is kept, and gains "iterations". A PDU of another type or length is logged, counted and dropped.

    Block size, CRC, payload, coded bits and redundancy version must match the LTE Turbo Encoder's.

    CRC: decoding stops as soon as it passes, and it is removed. Payloads that never pass leave by the port "fail".

    Mode: Fast takes soft values of any scale. Accurate gains about 0.1 dB from true log-likelihood ratios, at under half the speed.

file_format: 1
