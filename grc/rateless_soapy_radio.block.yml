id: rateless_soapy_radio
label: Soapy Radio
category: '[Rateless]'
flags: [python, throttle]

parameters:
- id: device
  label: Device
  dtype: string
  default: driver=hackrf
- id: directions
  label: Directions
  dtype: enum
  default: both
  options: [both, transmit, receive]
  option_labels: [Both, Transmit only, Receive only]
  option_attributes:
    tx: [1, 1, 0]
    rx: [1, 0, 1]
    hide_tx: [none, none, all]
    hide_rx: [none, all, none]
- id: sample_rate
  label: Sample rate
  dtype: real
  default: samp_rate
- id: tx_freq
  label: Transmit (Hz)
  dtype: real
  default: '0'
  hide: ${ directions.hide_tx }
- id: rx_freq
  label: Receive (Hz)
  dtype: real
  default: '0'
  hide: ${ directions.hide_rx }
- id: tx_gain
  label: Transmit gain (dB)
  dtype: raw
  default: None
  hide: ${ directions.hide_tx }
- id: rx_gain
  label: Receive gain (dB)
  dtype: raw
  default: None
  hide: ${ directions.hide_rx }
- id: tx_antenna
  label: Transmit antenna
  dtype: string
  default: ''
  hide: part
- id: rx_antenna
  label: Receive antenna
  dtype: string
  default: ''
  hide: part
- id: device_rate
  label: Device rate
  dtype: raw
  default: None
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ directions.tx }

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ directions.rx }

asserts:
- ${ sample_rate > 0 }

templates:
  imports: from gnuradio import rateless
  make: |-
    rateless.soapy_radio(
        ${device},
        ${sample_rate},
    % if directions != 'receive':
        tx_freq=${tx_freq},
        tx_gain=${tx_gain},
        tx_antenna=${tx_antenna},
    % endif
    % if directions != 'transmit':
        rx_freq=${rx_freq},
        rx_gain=${rx_gain},
        rx_antenna=${rx_antenna},
    % endif
        device_rate=${device_rate},
    )
  callbacks:
  - set_tx_gain(${tx_gain})
  - set_rx_gain(${rx_gain})

documentation: |-
  Any SoapySDR radio. Connect the bursts of a Transceiver or Burst Modulator to the input, and the
  output to a Transceiver or Burst Demodulator. It needs no Zero Fill. Not tried on hardware.

  With equal frequencies, a half-duplex radio such as a HackRF transmits when it is given a burst,
  and listens again once that has left. Meanwhile the output is zeros.

  Device: Soapy's arguments, such as driver=lime.
  Sample rate: the link's, the same at both ends.
  Gains: None is the lowest for transmitting, and a safe middle for receiving.
  Antennas: empty leaves the choice to the driver.
  Device rate: the radio's own. None is the link's if the radio can do that, or else a faster one,
  with resampling and with the signal tuned away from the DC spike.

file_format: 1
