"""From any gates to a chip's own: lowering, routing and native pulses."""
