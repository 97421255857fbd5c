// Stands in front of every component's own script.

function mounted(component) {
  return { root: component.parentElement.querySelector(".root"), data: component.data }
}

function svgElement(tag, attributes, parent, text) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag)
  setAttributes(element, attributes)
  if (text !== undefined) element.textContent = text
  parent.append(element)
  return element
}

function setAttributes(element, attributes) {
  for (const name in attributes) element.setAttribute(name, attributes[name])
}

function pointerIn(svg, event) {
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse())
}

// The time makes a repeated value count as a change.
function send(component, value) {
  component.setStateValue("event", { value, at: Date.now() })
}

// The radius that every component on the page shows. While the user holds it, Python's older value is ignored.
const radius = (window.afcoreRadius ??= { index: 0, held: false, followers: new Map() })

function followRadius(root, index, draw) {
  radius.followers.set(root, draw)
  if (!radius.held) radius.index = index
  draw(radius.index)
}

function moveRadius(index) {
  radius.index = index
  for (const [root, draw] of radius.followers) {
    if (root.isConnected) draw(index)
    else radius.followers.delete(root)
  }
}

