"""The emulator as the tests run it, with workers that start quickly.

The tests start hundreds of workers, and most of a start goes on libraries that are the same for
all. So a worker is forked from a process that has imported those. Our own code is still imported
by each worker, from what was deployed.
"""
