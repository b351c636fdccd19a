"""The rules by which a run chooses its defaults, its steps and its circuits.

An unfinished folder goes on under the revision that it was begun with, so that its checkpoint and its saved
counts still fit. docs/architecture.md lists what differs.
"""

FIRST_REVISION = 1
REVISION = 2
