import io
from dataclasses import replace

import numpy as np
import pytest
from pypdf import PdfReader

import afcore
from afcore.datasets.examples import example_recording
from afcore.report import fonts, report_pdf, sheet
from tests.cli.test_commands import run

SLOW = example_recording("slow-af")


def only_page_text(content):
    (page,) = PdfReader(io.BytesIO(content)).pages
    return " ".join(page.extract_text().split())


def test_the_report_holds_the_result_its_cautions_and_its_origin(data, tmp_path):
    path = data / "formats/same ecg.xml"
    assert run("report", path, "-o", tmp_path / "out.pdf").exit_code == 0
    text, result = only_page_text((tmp_path / "out.pdf").read_bytes()), afcore.analyze(afcore.read(path))
    expected = ["No verdict", f"CTM {result.ctm:.3f}", result.extraction.recording.checksum, afcore.__version__]
    for words in [*expected, "same ecg.xml", "bior4.4", "not a medical device", result.warnings[0][:40], "only 10 s"]:
        assert words in text


def test_the_strip_is_true_to_scale():
    result = afcore.analyze(SLOW)
    figure = sheet._draw(result)
    strip = figure.axes[0]
    x_mm, y_mm = (strip.transData.transform(strip.lines[1].get_xydata()) / figure.dpi * 25.4).T
    assert np.ptp(x_mm) == pytest.approx(250, abs=0.1)
    assert np.ptp(y_mm) == pytest.approx(10 * np.ptp(result.extraction.ecg_mv[-10240:]))


@pytest.mark.filterwarnings("error")  # matplotlib warns of each letter that it cannot draw.
@pytest.mark.parametrize(
    "name", ["心电图 심전도 تخطيط ईसीजी.csv", "ЭКГ $x^2$ Ωmega.csv", "x" * 250, "🫀\t\udce9.edf"], ids=range(4)
)
def test_any_file_name_prints(name):
    assert report_pdf(afcore.analyze(replace(SLOW, name=name), duration_s=5)).startswith(b"%PDF")


def test_letters_that_no_font_has_are_spelt_out(monkeypatch):
    monkeypatch.setattr(fonts, "_family_with", lambda letter: fonts.BASE_FAMILY if letter.isascii() else None)
    assert fonts.printable("心电图.csv")[0] == "XinDianTu.csv"


def test_a_flat_line_still_gets_a_report():
    assert "flat" in only_page_text(report_pdf(afcore.analyze(afcore.Recording.from_signals(np.zeros(5000), 500))))
