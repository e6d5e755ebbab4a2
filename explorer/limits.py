"""The sizes past which input or work is refused, and what the computer offers."""

import os

# A scenario
MAX_SCENARIO_BYTES = 50_000_000
MAX_JSON_FIELDS = 100  # in one JSON object
MAX_JSON_DEPTH = 12  # lists and objects inside one another
MAX_JSON_VALUES = 4_000_000  # numbers, texts, lists and objects in all
MAX_SAMPLES = 200_000
MAX_DENSE_SAMPLES = 5000  # for whatever needs every pair of samples
MAX_NEIGHBOURS = 200
MAX_COVARIATES = 20
MAX_STRUCTURES = 5  # beside the first
MAX_TREND_TERMS = 100  # a category has one for each level but the first
MAX_TREND_ENTRIES = 20_000_000  # terms × (samples + cells)
MAX_CRS_LENGTH = 10_000
MAX_REGION_CORNERS = 50_000  # of a region's parts and holes together
MAX_CANDIDATES = 10_000  # sites where a design may put samples
MAX_TARGETS = 5000
MAX_PAIRS = 25_000_000  # samples × targets × quadrature nodes of a block
MAX_KEPT_SCENES = 6
MAX_COMPARED = 1000  # rows of `compare`
MAX_DRAWS = 2000
MAX_PANELS = 9
MAX_LAID_OUT = 600  # samples in a ready-made layout

# A simulation
MAX_REPLICATES = 10_000_000
MAX_WORK = 5e10  # replicates × samples × (samples + targets)
MAX_SIMULATED_SAMPLES = 600
MAX_SIMULATED_PAIRS = 250_000
MAX_SIMULATED_NODES = 1_000_000  # samples × targets × quadrature nodes of a block

# A panel
MAX_LIKELIHOOD_SAMPLES = 1500  # for the likelihood surface
MAX_PICTURED_SAMPLES = 20_000  # for a conditional draw in the pictures
MAX_DEMONSTRATED_SAMPLES = 2000  # for the panels that only lessons show
MAX_WORTH_SAMPLES, MAX_WORTH_TARGETS = 200, 15_000  # for "Where next?"

# A link
MAX_LINK = 8000  # characters; mail and chat programs cut longer ones
MAX_UNPACKED_LINK = 1_000_000

# A data file
MAX_DATA_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_ARCHIVE_FILES = 200
MAX_UPLOADED_FILES = 30  # at once; a shapefile has up to eight
MAX_CORNERS = 500_000  # of an outline in a file
MAX_RASTER_CELLS = 25_000_000  # in the box around a lattice of targets
MAX_RASTER_VALUES = 500_000_000  # cells × bands
MAX_ROWS = 250_000
MAX_COLUMNS = 500
MAX_CELLS = 2_500_000
MAX_LINE_LENGTH = 100_000
PREAMBLE_ROWS = 200  # for titles, comments and the header, on top of the rows of data

# A map of the user's data
MAX_MAP_POINTS = 250_000
MAX_GRID = 500  # points along a side
MAX_MAP_DRAWS = 10_000  # conditional draws
MAX_DRAWN_VALUES = 50_000_000  # draws × points
MAX_MEMBERS = 100  # of a saved average
MAX_TRANSFORMED_BLOCKS = 20_000  # each takes draws of its own
MAX_ZONES = 5000
MAX_RIVAL_PAIRS = 2_500_000_000  # of a sample and a value that inverse distance predicts

# A lesson, whose steps are computed as soon as they are opened
MAX_LESSON_BYTES = 100_000
MAX_LESSON_DEPTH = 12
MAX_LESSON_PANELS = 4  # in one step
MAX_LESSON_POINTS = 200
MAX_LESSON_DATA_SAMPLES = 2000  # in the lecturer's own file
MAX_LESSON_REPLICATES = 20_000
MAX_LESSON_PAIRS = 500_000
MAX_KEPT_ANSWERS = 2000  # that a browser may bring along

# A published site
PUBLISHED_FRAMES = 21  # pictures along a slider or a drag
MAX_PUBLISHED_FRAMES = 201

# A class
MAX_SERVER_WORKERS = 64
MAX_STUDENTS = 2000  # on a roster
ASSIGNED_FRAMES = 11  # pictures along a control, for each student
MAX_HANDED_IN_BYTES = 1_000_000

MAX_FILE_BYTES = max(MAX_SCENARIO_BYTES, MAX_DATA_BYTES, MAX_LESSON_BYTES)


def most_simulated_pairs(nodes: int) -> int:
    """Of a sample and a target, when `nodes` points stand for each target."""
    return min(MAX_SIMULATED_PAIRS, MAX_SIMULATED_NODES // nodes)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
