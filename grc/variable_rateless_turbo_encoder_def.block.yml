id: variable_rateless_turbo_encoder_def
label: LTE Turbo Encoder Definition
category: '[Rateless]'
flags: [show_id, python]

parameters:
-   id: block_size
    label: Block size (bits)
    dtype: int
    default: '6144'
-   id: copies
    label: Copies (for threading)
    dtype: int
    default: '1'
    hide: part
value: ${ rateless.lte.fec_encoder(block_size) }

asserts:
- ${ 40 <= block_size <= 6144 }
- ${ block_size % (8 if block_size <= 512 else 16 if block_size <= 1024 else 32 if block_size <= 2048 else 64) == 0 }
- ${ copies >= 1 }

templates:
    imports: from gnuradio import rateless
    var_make: |-
        % if str(copies) == '1':
        self.${id} = ${id} = rateless.lte.fec_encoder(${block_size})
        % else:
        self.${id} = ${id} = [rateless.lte.fec_encoder(${block_size}) for _ in range(${copies})]
        % endif

documentation: |-
    The LTE turbo code for GNU Radio's FEC Extended, Tagged and Async Encoder blocks. A frame of n bits becomes 3 n + 12.

    Block size: an LTE size. These run from 40 to 512 in steps of 8, to 1024 in steps of 16, to 2048 in steps of 32, and to 6144 in steps of 64.

    A stream is cut into frames of the block size. A tagged or async frame may be any whole number of bytes up to it; set those blocks' MTU above the block size.

    Each FEC block needs a definition of its own. Ask for several copies to use an extended block's threading.

file_format: 1
