// The scatter with its circle, the slider, and CTM against the radius.
// Points arrive nearest first, and Python has counted how many lie inside each radius.

const PLOT = { left: 42, top: 4, size: 354 }
const CENTRE = { x: PLOT.left + PLOT.size / 2, y: PLOT.top + PLOT.size / 2 }
const CURVE = { left: 42, top: 6, width: 348, height: 116 }
const GRAB_DISTANCE = 16
const KEYBOARD_PAUSE_MS = 300

const rhoAt = (index) => (index + 1) / 10
const indexAt = (rho) => Math.min(Math.max(Math.round(rho * 10) - 1, 0), 99)

function drawScatter(svg, points, reach) {
  const scale = PLOT.size / 2 / reach
  const axes = svg.querySelector(".axes")
  const bottom = PLOT.top + PLOT.size
  axes.replaceChildren()
  svgElement("rect", { class: "frame", x: PLOT.left, y: PLOT.top, width: PLOT.size, height: PLOT.size }, axes)
  for (let tick = -2 * Math.floor((reach - 0.3) / 2); tick < reach - 0.2; tick += 2) {
    const [x, y] = [CENTRE.x + tick * scale, CENTRE.y - tick * scale]
    svgElement("path", { class: "grid", d: `M${x} ${PLOT.top}V${bottom}M${PLOT.left} ${y}h${PLOT.size}` }, axes)
    svgElement("text", { x, y: bottom + 15, "text-anchor": "middle" }, axes, tick)
    svgElement("text", { x: PLOT.left - 5, y: y + 4, "text-anchor": "end" }, axes, tick)
  }
  svgElement("text", { x: CENTRE.x, y: bottom + 33, "text-anchor": "middle" }, axes, "Change of the coefficient (SD)")
  svgElement("text", { transform: `translate(13 ${CENTRE.y}) rotate(-90)`, "text-anchor": "middle" }, axes, "Next change (SD)")
  const group = svg.querySelector(".points")
  group.replaceChildren()
  const places = points.map(([x, y, time]) => ({ x: CENTRE.x + x * scale, y: CENTRE.y - y * scale, time }))
  const dots = places.map(({ x, y }) => svgElement("circle", { cx: x, cy: y, r: points.length > 600 ? 1.8 : 2.8 }, group))
  return { reach, scale, places, dots }
}

function drawCurve(root, data) {
  const svg = root.querySelector(".curve")
  const x = (index) => CURVE.left + (rhoAt(index) / 10) * CURVE.width
  const y = (ctm) => CURVE.top + (1 - ctm) * CURVE.height
  const line = (values) => values.map((ctm, index) => `${x(index)},${y(ctm)}`)
  const bottom = CURVE.top + CURVE.height
  svg.replaceChildren()
  for (const ctm of [0, 0.5, 1]) {
    svgElement("path", { class: "grid", d: `M${CURVE.left} ${y(ctm)}h${CURVE.width}` }, svg)
    svgElement("text", { x: CURVE.left - 5, y: y(ctm) + 4, "text-anchor": "end" }, svg, ctm)
  }
  for (let rho = 0; rho <= 10; rho += 2) {
    svgElement("text", { x: x(rho * 10 - 1), y: bottom + 14, "text-anchor": "middle" }, svg, rho)
  }
  svgElement("text", { x: CENTRE.x, y: bottom + 29, "text-anchor": "middle" }, svg, "Radius ρ (SD)")
  svgElement("text", { transform: `translate(13 ${y(0.5)}) rotate(-90)`, "text-anchor": "middle" }, svg, "CTM")
  const legend = root.querySelector(".legend")
  legend.replaceChildren()
  for (const { name, color, low, high } of [...data.groups, { name: "this ECG", color: "currentColor" }]) {
    if (low) svgElement("polygon", { points: [...line(low), ...line(high).reverse()].join(" "), fill: color, opacity: 0.45 }, svg)
    const entry = legend.appendChild(document.createElement("span"))
    entry.textContent = name
    entry.style.setProperty("--color", color)
  }
  const own = data.counts.map((count) => count / (data.points.length || 1))
  svgElement("polyline", { class: "own", points: line(own).join(" ") }, svg)
  const marker = svgElement("path", { class: "marker" }, svg)
  const dot = svgElement("circle", { class: "marker", r: 3.5 }, svg)
  return (index) => {
    marker.setAttribute("d", `M${x(index)} ${CURVE.top}V${bottom}`)
    setAttributes(dot, { cx: x(index), cy: y(own[index]) })
  }
}

function pointAt(svg, places, at) {
  const distance = (place) => Math.hypot(place.x - at.x, place.y - at.y)
  const nearest = places.reduce((best, place) => (distance(place) < distance(best) ? place : best), { x: 1e9, y: 0 })
  const mark = svg.querySelector(".pointed")
  const found = distance(nearest) < 8
  mark.setAttribute("visibility", found ? "visible" : "hidden")
  if (!found) return
  const onRight = nearest.x > CENTRE.x
  setAttributes(mark, { transform: `translate(${nearest.x} ${nearest.y})` })
  setAttributes(mark.lastElementChild, { x: onRight ? -9 : 9, y: nearest.y < 30 ? 20 : -8, "text-anchor": onRight ? "end" : "start" })
  mark.lastElementChild.textContent = `at ${nearest.time.toFixed(1)} s`
}

export default function (component) {
  const { root, data } = mounted(component)
  const [svg, slider] = [root.querySelector(".scatter"), root.querySelector("input")]
  const write = (id, text) => (root.querySelector(`[data-testid=${id}]`).textContent = text)
  for (const name in data.style) root.style.setProperty(`--${name}`, data.style[name])
  for (const name in data.terms) root.querySelector(`.${name}-title`).dataset.tip = data.terms[name]
  root.querySelector(".against-radius").hidden = !data.groups
  const markCurve = data.groups ? drawCurve(root, data) : () => {}

  // The axes never change under the pointer; they make room for a large circle once it is let go.
  const reachFor = (index) => Math.max(data.reach, rhoAt(index) + 0.4)
  let view = drawScatter(svg, data.points, root.dragging ? root.reach : reachFor(radius.held ? radius.index : data.index))

  followRadius(root, data.index, (index) => {
    if (!root.dragging && reachFor(index) !== view.reach) view = drawScatter(svg, data.points, reachFor(index))
    root.reach = view.reach
    const [size, count] = [rhoAt(index) * view.scale, data.counts[index]]
    setAttributes(svg.querySelector(".ring"), { cx: CENTRE.x, cy: CENTRE.y, r: size })
    setAttributes(svg.querySelector(".handle"), { cx: CENTRE.x + Math.min(size, PLOT.size / 2), cy: CENTRE.y })
    view.dots.forEach((dot, rank) => dot.classList.toggle("inside", rank < count))
    slider.value = rhoAt(index)
    write("live-rho", `${rhoAt(index).toFixed(1)} SD`)
    write("live-count", `${count} of ${view.dots.length} inside`)
    markCurve(index)
  })

  const commit = () => {
    radius.held = root.dragging = false
    moveRadius(radius.index)
    send(component, rhoAt(radius.index))
  }
  const fromCentre = (at) => Math.hypot(at.x - CENTRE.x, at.y - CENTRE.y)
  const nearRing = (at) => Math.abs(fromCentre(at) - rhoAt(radius.index) * view.scale) < GRAB_DISTANCE

  svg.onpointerdown = (event) => {
    const at = pointerIn(svg, event)
    if (!nearRing(at)) return pointAt(svg, view.places, at)
    clearTimeout(root.timer)
    radius.held = root.dragging = true
    svg.setPointerCapture(event.pointerId)
    pointAt(svg, [], at)
  }
  svg.onpointermove = (event) => {
    const at = pointerIn(svg, event)
    if (root.dragging) return moveRadius(indexAt(fromCentre(at) / view.scale))
    svg.classList.toggle("near", nearRing(at))
    pointAt(svg, view.places, at)
  }
  svg.onpointerup = svg.onpointercancel = () => root.dragging && commit()
  svg.onpointerleave = (event) => event.pointerType === "mouse" && pointAt(svg, [], CENTRE)
  slider.oninput = () => {
    radius.held = true
    moveRadius(indexAt(slider.valueAsNumber))
    clearTimeout(root.timer)
    root.timer = setTimeout(commit, KEYBOARD_PAUSE_MS)
  }
}
