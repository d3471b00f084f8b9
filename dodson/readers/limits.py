"""The most that a file may hold. Each limit is far above real use."""

# As it is stored, and once it is unpacked.
FILE_GIB = 4
FILE_BYTES = FILE_GIB * 2**30
# Tables pack some ten to thirty times. A small file may pack as tightly as it likes.
PACKING_RATIO = 200
SMALL_UNPACKED_BYTES = 32 * 2**20
PACKING_DEPTH = 2
ROWS = 50_000_000
COLUMNS = 2_000
CELLS = 1_000_000_000
CELL_CHARACTERS = 32_767
LINE_BYTES = 4 * 2**20
# The header is looked for among this many opening rows.
HEADER_ROWS = 200
# With more faults than this from one cause, the file is refused whole and a sample is listed.
FAULTS_OF_ONE_CAUSE = 100_000
