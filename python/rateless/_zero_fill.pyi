from gnuradio import gr

class zero_fill(gr.block):
    def __init__(self, tail_samples: int = 262144) -> None: ...
