import os

from hypothesis import settings

os.environ["FDLIB_PROGRESS"] = "off"
os.environ["MPLBACKEND"] = "agg"
os.environ["LOKY_MAX_CPU_COUNT"] = "1"  # workers are slow to start, so a test asks with n_jobs=2
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
