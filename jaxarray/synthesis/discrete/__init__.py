"""Switches, phase shifters and attenuators: variables that move in steps."""
