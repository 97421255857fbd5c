// The verdict and its numbers. Python sends a row for each radius, so this only looks up and writes.
export default function (component) {
  const { root, data } = mounted(component)
  const write = (selector, text) => (root.querySelector(selector).textContent = text)
  root.classList.toggle("compact", data.compact)
  for (const term of root.querySelectorAll("[data-term]")) term.dataset.tip = data.terms[term.dataset.term]
  for (const name in data.facts) write(`.${name}`, data.facts[name])

  followRadius(root, data.index, (index) => {
    const row = data.rows[index]
    root.style.setProperty("--accent", row.color)
    write("[data-testid=live-verdict]", row.verdict)
    write("[data-testid=live-ctm]", row.ctm)
    write("[data-testid=live-threshold]", row.threshold)
    write(".range", row.range)
    write(".basis", row.basis)
    write(".reason", row.reason)
  })
}
