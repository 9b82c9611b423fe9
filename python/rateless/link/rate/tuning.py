"""Every tuning constant of the link. Limits of formats and of memory stand with their code.

Read them as `tuning.NAME`, so that a measurement can switch one off.
"""

# Bursts

#: A burst lasts this long, or less where programs wait for each other's replies.
BURST_S, INTERACTIVE_BURST_S = 0.1, 0.04
#: Fewer symbols than this lose over 5% to the preamble and header. A deadline may still demand it.
EFFICIENT_BURST_SYMBOLS = 24_000
LEAST_BURST_SYMBOLS, MOST_BURST_SYMBOLS = 3000, 120_000
#: Bursts are made this long before they go on the air, which covers a thread that wakes late.
LEAD_S = 0.03
#: After so many transmissions in a row whose first burst seems lost, this many open in safe form.
LOST_OPENINGS, SAFE_OPENINGS = 2, 32

# The retry timer

#: Until a round trip has been measured, an answer is awaited for this long and six slots.
FIRST_WAIT_S = 0.3
#: A busy computer may delay an answer by this much. On one frequency, waiting stops both ends.
LATE_ANSWER_S, SHARED_LATE_ANSWER_S = 0.1, 0.03
#: Each wait grows by this share of the silence so far. Finding the peer again so adds a sixteenth
#: to an outage. Before the first answer the cause may be our own impatience, so waits grow faster.
BACKOFF, FIRST_BACKOFF = 1 / 16, 0.6
#: Retries slow down to one in this time, or in this many slots if that is longer.
LONGEST_WAIT_S, LONGEST_WAIT_SLOTS = 1.0, 12

# Whom to hear, and time-outs

#: A sender keeps its place until it has been silent for this long. A peer is also asked this often.
HOLD_S, HOLD_RETRIES = 1.0, 4
#: A station that was turned away calls again after this many bursts' time.
REFUSED_BURSTS = 20
#: No time-out is shorter than this many exchanges of a full burst each way.
LEAST_EXCHANGES = 6
#: A station that has closed stays for so long after its peer's last question; longer if the peer
#: may yet be given something to send.
LINGER_S, OPEN_PEER_LINGER_S = 1.0, 10.0

# Taking turns

#: A turn lasts this many turnarounds, which then take a twentieth of the time, but no longer than:
TURNAROUNDS_IN_TURN, LONGEST_TURN_S = 20, 4.0
#: After an outage the channel may not stay open, so turns start at this share and then double.
FIRST_TURN_SHARE = 1 / 4
#: The end of a burst is noticed this late. It also lets a program's reply go along with the ACK.
GUARD_MARGIN_S = 0.004
#: Beacons measure the guard time. They begin after this delay, and each is later by this factor.
FIRST_BEACON_S, BEACON_STEP = 0.01, 1.35
SHORTEST_LEAD_IN_S, LONGEST_LEAD_IN_S = 0.25, 2.0

# Deadlines

#: A burst and a message each take at most this share of the deadline. On one frequency they take
#: more, since longer codewords make up for the time spent turning round.
DEADLINE_SHARE, SHARED_DEADLINE_SHARE = 1 / 7, 1 / 5
DEADLINE_TURN_SHARE = 1 / 3
#: When a PDU has waited for the first share of the deadline, all past the second are dropped.
OVERLOAD_SHARE, FRESH_SHARE = 1 / 2, 1 / 8
#: However slow the link, a message may hold this much and a short queue that much.
LEAST_MESSAGE_BYTES, LEAST_QUEUE_BYTES = 200, 8000

# The send window

#: At most this many messages are left a small step short. Each keeps a decoder waiting.
CAUTIOUS_MESSAGES = 36
#: A top-up below this share of what has been sent waits for the next report.
LEAST_TOP_UP = 0.03
#: Before any feedback, a message is sent for this times the reported capacity, to fall just short.
#: On one frequency a top-up would cost a turn, so it is not.
FIRST_RATE = 1.1
#: A codeword of K bits is sent with this / √K more, since a short one's luck varies more.
SHORT_CODEWORD_MARGIN = 0.8

# The ladder. The load is the share of the time for which the decoders are at work.

#: The time that a symbol takes to decode on each step, and the share of capacity that it delivers.
#: They are for a live link: flat out, with warm caches, a single pass gains half as much again.
STEP_COSTS, STEP_EFFICIENCIES = (3.5, 1.0, 0.85), (0.83, 0.755, 0.725)
#: The load is judged this often, from this much time, or from so many bursts if that is longer.
LOAD_PERIOD_S, LOAD_MEMORY_S, LOAD_MEMORY_BURSTS = 0.02, 0.3, 5
#: Decoders are late once a burst has waited for this much more than its own length.
USUAL_LAG_S = 0.06
#: Gaps aim to make up the decoders' lateness in this time.
CATCH_UP_S = 0.4
#: The peer judges its load again only when data comes, so some always does.
LEAST_AIR_SHARE, LONGEST_GAP_S = 0.02, 0.5
#: A receiver whose decoders are this far behind asks for no new message.
BEHIND_S = 0.15
#: A receiver that cannot answer says so from this far.
ONE_WAY_BEHIND_S = 0.5
#: A climb must promise a load below this for the first time; for the second, if it counts on light
#: traffic.
EASY_LOAD, EASY_S, LIGHT_TRAFFIC_S = 0.85, 0.5, 1.5
#: After a climb that fails, the decoders must seem this much faster for another, or some time pass.
DOUBT, SHORTEST_DOUBT_S, LONGEST_DOUBT_S = 1.25, 4.0, 32.0
#: For this long after a descent, gaps are sized for the new step.
CHANGE_S = 1.0
#: Below the first step, one answer covers all the bursts of this time, which spares both computers.
SPARING_ANSWER_S = 0.025
#: On one frequency, a turn ends before the peer's decoders are this far behind.
TURN_LAG_S = 0.1

# The forecast. A message's need is the capacity that it took, over `threshold_bits`.

#: Before any message has decoded: the best efficiency, and the largest need, that are likely.
BEST_EFFICIENCY, UNTRIED_MOST_NEED = 0.9, 1.12
#: A first attempt aims this far below the best quarter of recent needs, to learn if less will do.
UNDERSHOOT = 1.01
#: To finish a message, this much more than nine in ten needed is sent.
OVERSHOOT = 1.03
#: The channel is judged from this many packets. A change shows in the newest few.
RECENT_PACKETS, NEWEST_PACKETS = 32, 4
RECENT_MESSAGES = 12
#: Slow fading is judged from the means of this many packets, about the time to meet a request.
PERIOD_PACKETS = 48

#: A single pass first aims for this efficiency. With a surplus it aims no higher than the second,
#: which saves a third of the iterations.
SINGLE_PASS_EFFICIENCY, SURPLUS_EFFICIENCY = 0.81, 0.77
#: A message that needs a top-up lowers the aim by up to the first share, and the nth in a row
#: that needs none raises it by n times the second.
AIM_FALL, AIM_RISE = 0.015, 0.0001
#: And by this times its distance below the surplus. On fading, top-ups cost less than a surplus
#: that covers the worst messages.
AIM_PULL = 0.1
#: Its top-ups are at least this share of what has arrived, so that one is enough.
SINGLE_PASS_STEP = 0.04

# Requests

#: A small step is at least this share of what has arrived.
LEAST_STEP = 0.012
#: No decoding is tried within this share below the likely need: it would be long and in vain.
NEAR_MISS = 0.07
#: A message that has had this many times its need must hold a spoilt packet.
HOPELESS = 2.6
#: The blocks of this many codeword lengths carry the power ladder that later ones build on.
OPENING_CODEWORDS = 3
#: Such a block is asked for again below this share of the mean SNR, unless it has this SNR itself.
FADED_SHARE, USEFUL_SNR = 0.2, 14.0
