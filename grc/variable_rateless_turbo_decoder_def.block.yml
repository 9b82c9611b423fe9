id: variable_rateless_turbo_decoder_def
label: LTE Turbo Decoder Definition
category: '[Rateless]'
flags: [show_id, python]

parameters:
-   id: block_size
    label: Block size (bits)
    dtype: int
    default: '6144'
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
-   id: crc
    label: Stop early on
    dtype: raw
    default: 'None'
    options: ['None', '"24A"', '"24B"']
    option_labels: [None, CRC24A, CRC24B]
-   id: copies
    label: Copies (for threading)
    dtype: int
    default: '1'
    hide: part
value: ${ rateless.lte.fec_decoder(block_size, iterations, mode, crc) }

asserts:
- ${ 40 <= block_size <= 6144 }
- ${ block_size % (8 if block_size <= 512 else 16 if block_size <= 1024 else 32 if block_size <= 2048 else 64) == 0 }
- ${ 1 <= iterations <= 1000 }
- ${ copies >= 1 }

templates:
    imports: from gnuradio import rateless
    var_make: |-
        % if str(copies) == '1':
        self.${id} = ${id} = rateless.lte.fec_decoder(${block_size}, ${iterations}, ${mode}, ${crc})
        % else:
        self.${id} = ${id} = [rateless.lte.fec_decoder(${block_size}, ${iterations}, ${mode}, ${crc}) for _ in range(${copies})]
        % endif

documentation: |-
    The LTE turbo decoder for GNU Radio's FEC Extended, Tagged and Async Decoder blocks. Soft values are positive for bit 1. The block size must match the encoder's.

    Mode: Fast takes soft values of any scale. Accurate gains about 0.1 dB from true log-likelihood ratios, at under half the speed.

    Stop early on: if every frame ends in this CRC, decoding stops as soon as it passes. The CRC stays in the output.

    Each FEC block needs a definition of its own. Ask for several copies to use an extended block's threading.

file_format: 1
