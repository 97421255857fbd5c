// ECG paper, drawn in millimetres: one lead wrapped over rows, or every lead on a row of its own.

const MM_PER_S = 25
const MM_PER_UV = 0.01
const MARGIN = 10
const LABEL_ROOM = 5

function layOut(data, widthMm) {
  const single = data.leads.length === 1
  const rowS = single ? Math.max(Math.floor((widthMm - MARGIN) / 5) / 5, 1) : data.duration_s
  const rows = []
  let top = 0
  for (const lead of data.leads) {
    const known = lead.uv.filter((uv) => uv !== null)
    const room = (sign, least) => Math.min(Math.max(known.reduce((most, uv) => Math.max(most, sign * uv), 0) * MM_PER_UV, least), 40)
    const [above, below] = [5 * Math.ceil(room(1, 10) / 5), 5 * Math.ceil(room(-1, 5) / 5)]
    for (let from = 0; from < data.duration_s - 0.01; from += rowS) {
      rows.push({ lead, from, to: Math.min(from + rowS, data.duration_s), top, zero: top + LABEL_ROOM + above })
      top += LABEL_ROOM + above + below
    }
  }
  return { rows, width: MARGIN + rowS * MM_PER_S, height: top }
}

const xAt = (row, time) => MARGIN + (time - row.from) * MM_PER_S

function tracePath(row, uv, fs) {
  let [path, pen] = ["", "M"]
  for (let index = Math.ceil(row.from * fs); index <= row.to * fs && index < uv.length; index++) {
    if (uv[index] !== null) path += `${pen}${xAt(row, index / fs).toFixed(2)} ${(row.zero - uv[index] * MM_PER_UV).toFixed(2)}`
    pen = uv[index] === null ? "M" : "L"
  }
  return path
}

function drawPaper(svg, data, { rows, width, height }) {
  svg.replaceChildren()
  setAttributes(svg, { viewBox: `0 0 ${width} ${height}`, width: `${width}mm`, height: `${height}mm` })
  const grid = svgElement("pattern", { id: "grid", width: 5, height: 5, patternUnits: "userSpaceOnUse" }, svg)
  svgElement("path", { class: "fine", d: [1, 2, 3, 4].map((at) => `M${at} 0V5M0 ${at}H5`).join("") }, grid)
  svgElement("rect", { class: "bold", width: 5, height: 5 }, grid)
  svgElement("rect", { width, height, fill: "url(#grid)" }, svg)
  for (const row of rows) {
    svgElement("path", { class: "trace", d: `M1 ${row.zero}h1.5v-10h5v10h1.5` }, svg)
    svgElement("path", { class: "trace", d: tracePath(row, row.lead.uv, data.fs_hz) }, svg)
    if (row.lead.qrst_uv) svgElement("path", { class: "qrst", d: tracePath(row, row.lead.qrst_uv, data.fs_hz) }, svg)
    for (const beat of row.lead.analysed ? data.beats : []) {
      if (beat.time < row.from || beat.time >= row.to) continue
      const d = `M${xAt(row, beat.time)} ${row.top + 6.5}l-1.2 -2.2h2.4z`
      svgElement("path", { d, fill: beat.color, "data-testid": "paper-beat" }, svg)
    }
    for (let time = row.from; time < row.to; time += data.leads.length > 1 ? 5 : Infinity) {
      const label = `${row.lead.name}, ${(data.start_s + time).toFixed(1)} s`
      svgElement("text", { x: time === row.from ? 1 : xAt(row, time), y: row.top + 3.6 }, svg, label)
    }
  }
}

export default function (component) {
  const { root, data } = mounted(component)
  const [scroller, svg] = [root.querySelector(".scroller"), root.querySelector("svg")]
  const readout = root.querySelector("[data-testid=calipers]")
  for (const name in data.style) root.style.setProperty(`--${name}`, data.style[name])
  root.querySelector(".hint").textContent = data.editing
    ? "Click a marked beat to remove it, or a QRS to add one."
    : "Drag to measure."
  readout.textContent = ""

  let paper, calipers, cursor, anchor
  const draw = () => {
    const scrollbarPx = 18
    paper = layOut(data, ((root.clientWidth - scrollbarPx) * 25.4) / 96)
    drawPaper(svg, data, paper)
    calipers = svgElement("rect", { class: "calipers" }, svg)
    cursor = svgElement("path", { class: "cursor" }, svg)
  }
  draw()
  root.observer?.disconnect()
  let drawnWidth = root.clientWidth
  root.observer = new ResizeObserver(() => {
    if (root.clientWidth !== drawnWidth) draw()
    drawnWidth = root.clientWidth
  })
  root.observer.observe(root)

  const measure = (at) => {
    const [width, height] = [Math.abs(at.x - anchor.x), Math.abs(at.y - anchor.y)]
    setAttributes(calipers, { x: Math.min(at.x, anchor.x), y: Math.min(at.y, anchor.y), width, height: Math.max(height, 0.3) })
    const ms = (1000 * width) / MM_PER_S
    const rate = ms >= 40 ? ` (${Math.round(60000 / ms)} a minute)` : ""
    readout.textContent = `${Math.round(ms)} ms${rate}, ${(height / MM_PER_UV / 1000).toFixed(2)} mV`
  }
  const edit = (at) => {
    const row = paper.rows.findLast((one) => one.top <= at.y) ?? paper.rows[0]
    const time = row.from + (at.x - MARGIN) / MM_PER_S
    if (time >= row.from && time <= row.to) send(component, data.start_s + time)
  }

  svg.onclick = (event) => data.editing && edit(pointerIn(svg, event))
  svg.onpointerdown = (event) => {
    if (data.editing) return
    anchor = pointerIn(svg, event)
    svg.setPointerCapture(event.pointerId)
  }
  svg.onpointermove = (event) => anchor && event.buttons && measure(pointerIn(svg, event))
  svg.onpointerup = () => (anchor = null)

  // By keyboard: left and right move a cursor by 40 ms (Shift: 200 ms), and Enter does what a click would.
  scroller.onkeydown = (event) => {
    const step = { ArrowLeft: -0.04, ArrowRight: 0.04, Enter: 0 }[event.key]
    if (step === undefined) return
    event.preventDefault()
    root.time = Math.min(Math.max((root.time ?? 0) + step * (event.shiftKey ? 5 : 1), 0), data.duration_s)
    const row = paper.rows.findLast((one) => one.lead.analysed && one.from <= root.time)
    const at = { x: xAt(row, root.time), y: row.zero }
    cursor.setAttribute("d", `M${at.x} ${row.top}V${row.zero + 5}`)
    cursor.scrollIntoView({ block: "nearest", inline: "nearest" })
    if (event.key === "Enter" && data.editing) edit(at)
    else if (event.key === "Enter") anchor = anchor ? null : at
    else if (anchor?.y === at.y) measure(at)
  }
}
