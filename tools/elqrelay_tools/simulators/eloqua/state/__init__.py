"""What Eloqua, a site, a step and an execution hold. Nothing here makes or serves a call.

The APIs and the syncs know only these classes. The objects that a test holds extend them.
"""
