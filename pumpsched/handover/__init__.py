"""What goes to the control room: the plan as actions, with level overrides, and as setpoints."""

from pumpsched.handover.assemble import FILES, Handover, hand_over, seconds_to_hand_over

__all__ = ["FILES", "Handover", "hand_over", "seconds_to_hand_over"]
