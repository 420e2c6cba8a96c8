"""The real handlers and state machine in this process, on a clock that jumps over every wait.

The vendors are the simulators, over HTTP. One function runs at a time, no role is enforced and
nothing is killed: for those, see the local stack. A day's waiting takes a fraction of a second.
"""
