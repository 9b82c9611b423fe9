id: rateless_turbo_encoder
label: LTE Turbo Encoder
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

asserts:
- ${ 40 <= block_size <= 6144 }
- ${ block_size % (8 if block_size <= 512 else 16 if block_size <= 1024 else 32 if block_size <= 2048 else 64) == 0 }
- ${ 0 <= coded_bits <= 2**20 }
- ${ 0 <= rv <= 3 }

templates:
    imports: from gnuradio import rateless
    make: rateless.turbo_encoder(${block_size}, ${crc}, packed=${packed}, coded_bits=${coded_bits}, rv=${rv})

documentation: |-
    Encodes each PDU with the LTE turbo code. The output PDU holds one coded bit in each byte, and keeps the metadata.

    Block size: an LTE size. These run from 40 to 512 in steps of 8, to 1024 in steps of 16, to 2048 in steps of 32, and to 6144 in steps of 64.

    CRC: appended before encoding. A payload is exactly the block size, less 24 bits with a CRC: 765 bytes by default. Any other PDU is logged, counted and dropped.

    Coded bits: 0 gives the streams d0, d1 and d2 in turn, 3 x block size + 12 bits. Any other number is reached by LTE rate matching, from the given redundancy version.

file_format: 1
