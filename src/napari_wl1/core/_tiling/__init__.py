"""Work that is cut into blocks: groups of small planes, single planes, or overlapping tiles of a large one."""
