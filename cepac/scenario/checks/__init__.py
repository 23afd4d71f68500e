"""Faults and cautions that show only when a scenario's values are taken together.

Each check is a generator, so a sound scenario builds no message: they run for every draw of a PSA.
A check passes over what another one refuses, so that one slip is reported as one fault.
"""
