"""The P-wave pictures: overlaid beats, a scalogram, energy beat by beat, and the two clouds of points."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from afcore.figures.style import BLUE, GREY, HEAT_SCALE, ORANGE, RED, SERIES, stacked, styled
from afcore.measures.morlet import BANDS, scalogram
from afcore.pwave import PWaveResult
from afcore.pwave.beats import P_WAVE_FS_HZ, SHOWN_MS
from afcore.pwave.result import Plot

BAND_COLORS = {band.name: color for band, color in zip(BANDS, SERIES, strict=False)}
_TIME_TITLE = "Time from the QRS onset (ms)"
_MAX_OVERLAID = 60
_SCALOGRAM_RANGE_DB = 50


def overlay_figure(result: PWaveResult, lead: str, *, height: int = 250) -> go.Figure:
    """Return up to 60 measured beats over one another, with their median and the P window."""
    window, inside = result.window, result.window.holds(SHOWN_MS)
    beats_uv = 1000 * result.beats.traces_mv[result.leads.names.index(lead), result.kept]
    beats_uv -= np.median(beats_uv[:, inside], axis=1, keepdims=True)
    some_uv = beats_uv[:: -(-len(beats_uv) // _MAX_OVERLAID), ::2]
    low_uv, high_uv = np.percentile(beats_uv[:, inside], [0.5, 99.5])
    margin_uv = 0.4 * (high_uv - low_uv)
    figure = go.Figure(
        [
            go.Scatter(
                x=np.tile(np.append(SHOWN_MS[::2], 0), len(some_uv)).astype(np.int16),
                y=np.pad(some_uv, ((0, 0), (0, 1)), constant_values=np.nan).ravel().astype(np.float32),
                name="Beats",
                line={"color": GREY, "width": 0.6},
                opacity=0.5,
                hoverinfo="skip",
            ),
            go.Scatter(
                x=SHOWN_MS,
                y=np.median(beats_uv, axis=0).astype(np.float32),
                name="Median",
                line={"color": BLUE, "width": 2.5},
                hovertemplate="%{x} ms, %{y:.0f} µV<extra></extra>",
            ),
        ]
    )
    figure.add_vrect(
        window.start_ms,
        window.end_ms,
        fillcolor=ORANGE,
        opacity=0.18,
        line_width=0,
        name="P window",
        showlegend=True,
    )
    return styled(
        figure,
        height=height,
        xaxis={"title": _TIME_TITLE, "range": [SHOWN_MS[0], SHOWN_MS[-1]]},
        yaxis={"title": "µV", "range": [low_uv - margin_uv, high_uv + margin_uv], "zeroline": False},
    )


def scalogram_figure(result: PWaveResult, lead: str, beat: int, *, height: int = 330) -> go.Figure:
    """Return the scalogram of measured beat number `beat`, from 0, with the five bands marked."""
    frequencies_hz = np.concatenate([band.frequencies_hz()[::2] for band in result.bands])
    energy = scalogram(result.segments[result.leads.names.index(lead), beat], P_WAVE_FS_HZ, frequencies_hz)
    decibels = 10 * np.log10(np.maximum(energy / energy.max(), 10 ** (-_SCALOGRAM_RANGE_DB / 10)))
    figure = go.Figure(
        go.Heatmap(
            z=decibels.astype(np.float32),
            x0=result.window.start_ms,
            y=frequencies_hz,
            zmin=-_SCALOGRAM_RANGE_DB,
            zmax=0,
            colorscale=HEAT_SCALE,
            colorbar={"title": "dB", "thickness": 10},
            hovertemplate="%{x} ms, %{y:.0f} Hz: %{z:.0f} dB<extra></extra>",
        )
    )
    edges_hz = [BANDS[0].low_hz, *(band.high_hz for band in BANDS)]
    lines = [
        {
            "type": "line",
            "xref": "paper",
            "x0": 0,
            "x1": 1,
            "y0": hz,
            "y1": hz,
            "line": {"color": "white", "width": 1},
        }
        for hz in edges_hz[1:-1]
    ]
    names = [
        {
            "text": band.name if band in result.bands else f"{band.name} unavailable",
            "xref": "paper",
            "x": 0,
            "xanchor": "left",
            "y": np.log10(band.low_hz * band.high_hz) / 2,
            "showarrow": False,
            "font": {"color": "white"},
            "bgcolor": "rgba(0, 0, 0, 0.55)",
        }
        for band in BANDS
    ]
    hz_axis = {
        "title": "Hz",
        "type": "log",
        "tickvals": edges_hz,
        "range": np.log10([edges_hz[0], edges_hz[-1]]),
    }
    return styled(figure, height=height, shapes=lines, annotations=names, xaxis_title=_TIME_TITLE, yaxis=hz_axis)


def energy_figure(result: PWaveResult, lead: str, *, height: int = 400) -> go.Figure:
    """Return each band's energy over its median, beat by beat. The line breaks at a beat left out."""
    rows = []
    for band in result.bands:
        energy = np.full(len(result.kept), np.nan, dtype=np.float32)
        energy[result.kept] = result.relative_energy(lead, band.name)
        trace = go.Scatter(
            x=(result.start_s + result.beats.qrs_onsets_s).round(2),
            y=energy,
            mode="lines+markers",
            line={"color": BAND_COLORS[band.name], "width": 1},
            marker={"size": 3},
            showlegend=False,
            hovertemplate="%{x:.1f} s: %{y:.2f} × median<extra></extra>",
        )
        rows.append((band.label, "× median", [trace]))
    return stacked(rows, height=height).update_yaxes(nticks=3, title_font_size=11)


def cloud_figure(
    results: Sequence[PWaveResult], shown: PWaveResult, lead: str, band: str, plot: Plot, *, height: int = 330
) -> go.Figure:
    """Return one plot of `shown` with its ellipse and centroid, on equal axes that fit all of `results`."""
    clouds = [result.cloud(lead, band, plot) for result in results]
    values = np.concatenate([axis for one in clouds for axis in (one.x, one.y, *one.ellipse.outline())])
    margin = 0.05 * np.ptp(values) + 1e-3
    limits = [values.min() - margin, values.max() + margin]
    cloud = shown.cloud(lead, band, plot)
    ellipse = cloud.ellipse
    outline_x, outline_y = ellipse.outline()
    traces = [
        go.Scatter(
            x=limits,
            y=limits,
            mode="lines",
            line={"color": GREY, "width": 1, "dash": "dot"},
            hoverinfo="skip",
            showlegend=False,
        ),
        go.Scatter(
            x=cloud.x,
            y=cloud.y,
            customdata=shown.times_s[cloud.beats],
            mode="markers",
            marker={"color": BLUE, "size": 5, "opacity": 0.6},
            showlegend=False,
            hovertemplate="Beat at %{customdata:.1f} s: %{x:.2f}, %{y:.2f}<extra></extra>",
        ),
        go.Scatter(
            x=outline_x,
            y=outline_y,
            mode="lines",
            name=f"SD1 {ellipse.sd1:.3f}, SD2 {ellipse.sd2:.3f}",
            line={"color": RED, "width": 2},
            hoverinfo="skip",
        ),
        go.Scatter(
            x=[ellipse.cmx],
            y=[ellipse.cmy],
            mode="markers",
            name="Centroid",
            marker={"color": RED, "size": 10, "symbol": "cross"},
            hovertemplate="CMx %{x:.3f}, CMy %{y:.3f}<extra></extra>",
        ),
    ]
    x_title, y_title = ("Energy", "Next beat's energy") if plot == "poincare" else ("RR interval", "Energy")
    axis = {"range": limits, "constrain": "domain", "zeroline": False, "showgrid": True}
    return styled(
        go.Figure(traces),
        height=height,
        xaxis=axis | {"title": f"{x_title} (× median)"},
        yaxis=axis | {"title": f"{y_title} (× median)", "scaleanchor": "x", "constraintoward": "top"},
    )
