id: rateless_link_monitor
label: Rateless Link Monitor
category: '[Rateless]'
flags: [python, need_qt_gui]

parameters:
- id: span
  label: History (s)
  dtype: real
  default: '30'
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- {domain: message, id: stats, optional: true}
- {domain: message, id: layers, optional: true}

asserts:
- ${ 1 <= span <= 3600 }

templates:
  imports: from gnuradio import rateless
  make: |-
    rateless.link_monitor(${span})
    ${ gui_hint() % ('self.%s.qwidget()' % id) }

documentation: |-
  Plots the achieved rate against capacity, the blocks that each message took, and each layer's SINR against what it needs.

  Connect the stats and layers ports of a transceiver, a receiver or a Successive Decoder.

file_format: 1
