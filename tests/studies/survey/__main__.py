import argparse
import sys

from .report import PUBLISHED, TUNING, survey

parser = argparse.ArgumentParser(
    prog="python -m tests.studies.survey", argument_default=argparse.SUPPRESS
)
parser.add_argument("chosen", nargs="?", help="a pattern for the names of families")
parser.add_argument("--draw", type=int, help=f"{TUNING} to tune on; {PUBLISHED} is published")
parser.add_argument("--models", type=int, help="in each family")
parser.add_argument("--each", type=int, help="runs of each model")
parser.add_argument("--workers", type=int)
parser.add_argument("--save", help="a CSV file for a row on each run")
sys.exit(survey(**vars(parser.parse_args())))
