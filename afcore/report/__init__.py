"""The one-page PDF report. It is drawn with matplotlib, and needs no browser."""

from afcore.report.sheet import report_pdf

__all__ = ["report_pdf"]
