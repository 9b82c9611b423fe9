id: rateless_simulated_channel
label: Simulated Channel
category: '[Rateless]'
flags: [python]

parameters:
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '10'
- id: fading
  label: Fading
  dtype: enum
  default: awgn
  options: [awgn, rayleigh]
  option_labels: [None, Rayleigh by block]
- id: loss
  label: Block loss
  dtype: real
  default: '0'
- id: ack_loss
  label: ACK loss
  dtype: real
  default: '0'
  hide: part
- id: ack_delay
  label: ACK delay (blocks)
  dtype: real
  default: '0'
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- {domain: stream, dtype: complex}
- {domain: message, id: feedback, optional: true}

outputs:
- {domain: stream, dtype: complex}
- {domain: message, id: feedback, optional: true}

asserts:
- ${ -100 <= snr_db <= 100 }
- ${ 0 <= loss <= 1 }
- ${ 0 <= ack_loss <= 1 }
- ${ 0 <= ack_delay <= 1e6 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import rateless
  make: |-
    rateless.simulated_channel(
        ${snr_db},
        fading='${fading}',
        loss=${loss},
        ack_loss=${ack_loss},
        ack_delay=${ack_delay},
        seed=${seed},
    )
  callbacks:
  - set_snr_db(${snr_db})
  - set_loss(${loss})
  - set_ack_loss(${ack_loss})

documentation: |-
  Adds Gaussian noise, fades or loses each redundancy block, and tags it with its gain and noise_var. The SNR is for a signal of unit power.

  To lose and delay ACKs too, route the receiver's feedback through the two feedback ports.
  The SNR and both losses can change while the flowgraph runs.

file_format: 1
