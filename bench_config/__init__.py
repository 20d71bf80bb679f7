"""The validated description of bench, gears, sensors and test."""

from bench_config.common.errors import InputError
from bench_config.io.bench_file import load_bench
from bench_config.schema.bench import Bench

__all__ = ["Bench", "InputError", "load_bench"]
