"""The published tables, beside ours."""

from tests.studies import cheng, page, ross_lin


def main():
    for paper in (page, cheng, ross_lin):
        paper.main()
