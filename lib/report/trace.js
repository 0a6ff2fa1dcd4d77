"use strict";

// Strings among the children become text nodes.
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.filter((child) => child !== undefined && child !== false));
  return node;
}

function button(className, text, action) {
  const node = element("button", className, text);
  node.addEventListener("click", action);
  return node;
}

function svgElement(tag, attributes) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

// One witness: a lane for each thread, and beside it the memory and the source at the current step.
class TraceView {
  static active = null;

  constructor(witness) {
    this.witness = witness;
    this.steps = witness.trace;
    this.threads = [...new Set(this.steps.map((step) => step.thread))].sort((a, b) => a - b);
    this.rows = this.steps.map((step) => this.row(step));
    this.isFolded = this.steps.some((step) => step.folded);
    this.arrows = svgElement("svg", { "aria-hidden": "true" });
    this.panel = element("div");
    const names = this.threads.map((thread) => element("th", "", witness.threads[thread]));
    const head = element("thead", "", element("tr", "", element("th", "", "step"), ...names, element("th", "", "order")));
    this.canvas = element("div", "canvas", element("table", "lanes", head, element("tbody", "", ...this.rows)), this.arrows);
  }

  row(step) {
    const tag = (holds, tone, text) => Boolean(holds) && element("span", `tag ${tone}`, text);
    const lanes = this.threads.map((thread) =>
      thread !== step.thread
        ? element("td")
        : element("td", "", element("span", "action", step.text),
            tag(step.stale, "unsure", "stale"), tag(step.placed_before, "unsure", `ordered before ${step.placed_before}`),
            tag(step.enters, "good", "enters"), tag(step.races, "bad", "race"),
            tag(step.repeats && !this.steps[step.step - 2]?.repeats, "bad", "repeats for ever from here")));
    const marks = ["stale", "races", "repeats", "folded"].filter((mark) => step[mark]).join(" ");
    const row = element("tr", marks, element("td", "", String(step.step)), ...lanes, element("td", "faint", step.order === "none" ? "" : step.order));
    row.addEventListener("click", () => this.go(step.step));
    return row;
  }

  showIn(parent) {
    parent.append(element("p", "", this.witness.message), element("pre", "command", this.witness.replay));
    TraceView.active = this.steps.length > 0 ? this : null;
    if (!TraceView.active) return;
    const folded = this.steps.filter((step) => step.folded).length;
    const unfold = button("", `show ${folded} folded steps`, () => {
      this.isFolded = false;
      unfold.remove();
      this.drawArrows();
      this.go(this.current);
    });
    const controls = element("div", "", button("", "← back", () => this.go(this.beside(-1))), button("", "forward →", () => this.go(this.beside(1))), this.isFolded && unfold);
    const help = element("p", "faint", "Step with the arrow keys, Home and End. An arrow runs from a store to each load that reads it.");
    parent.append(element("div", "trace", element("div", "scroll", this.canvas), element("aside", "", controls, this.panel, help)));
    if (this.witness.details) parent.append(element("pre", "details", this.witness.details.join("\n")));
    this.drawArrows();
    this.go(this.shown()[0].step, false);
  }

  shown() {
    return this.steps.filter((step) => !(this.isFolded && step.folded));
  }

  beside(distance) {
    const shown = this.shown();
    return shown[shown.findIndex((step) => step.step === this.current) + distance]?.step ?? this.current;
  }

  drawArrows() {
    const marker = svgElement("marker", { id: "head", viewBox: "0 0 8 8", refX: 7, refY: 4, markerWidth: 8, markerHeight: 8, markerUnits: "userSpaceOnUse", orient: "auto" });
    marker.append(svgElement("path", { d: "M0 0 8 4 0 8z", fill: "context-stroke" }));
    this.arrows.replaceChildren(marker);
    this.canvas.classList.toggle("folding", this.isFolded);
    const shown = this.shown();
    const origin = this.canvas.getBoundingClientRect();
    const anchor = (number) => {
      const action = this.rows[number - 1].querySelector(".action");
      const [box, last] = [action, action.parentElement.lastElementChild].map((node) => node.getBoundingClientRect());
      return { left: box.left - origin.left - 3, right: last.right - origin.left + 3, y: box.top + box.height / 2 - origin.top };
    };
    for (const step of shown.filter((candidate) => shown.includes(this.steps[candidate.reads_from - 1]))) {
      const [from, to] = [anchor(step.reads_from), anchor(step.step)];
      let curve = `M${from.left} ${from.y} C${from.left - 34} ${from.y} ${to.left - 34} ${to.y} ${to.left} ${to.y}`;
      if (from.left < to.left) curve = `M${from.right} ${from.y} C${to.left - 14} ${from.y} ${to.left - 44} ${to.y} ${to.left} ${to.y}`;
      if (from.left > to.left) curve = `M${from.left} ${from.y} C${from.left - 44} ${from.y} ${from.left - 14} ${to.y} ${to.right} ${to.y}`;
      this.arrows.append(svgElement("path", { d: curve, class: step.stale ? "arrow stale" : "arrow", "marker-end": "url(#head)", "data-step": step.step }));
    }
  }

  // The latest store in modification order, among those made so far.
  valueOf(variable) {
    const stores = variable.modification_order?.map((number) => this.steps[number - 1]) ?? this.steps.filter((step) => step.location === variable.name && step.written);
    return stores.findLast((step) => step.step <= this.current)?.written ?? variable.initial;
  }

  go(number, scroll = true) {
    this.current = Math.max(1, Math.min(this.steps.length, number));
    const step = this.steps[this.current - 1];
    this.rows.forEach((row, index) => row.classList.toggle("current", index + 1 === this.current));
    for (const arrow of this.arrows.querySelectorAll(".arrow")) arrow.classList.toggle("current", Number(arrow.dataset.step) === this.current);
    const variables = this.witness.variables.map((variable) =>
      element("tr", variable.name === step.location ? "touched" : "", element("td", "", element("code", "", variable.name)), element("td", "", element("code", "", this.valueOf(variable)))));
    const origin = step.reads_from === 0 ? "the initial value" : `the store of step ${step.reads_from}`;
    const reading = step.reads_from === undefined ? "" : `Reads ${origin}${step.stale ? `, although step ${step.newer} is newer` : ""}.`;
    this.panel.replaceChildren(
      element("h3", "position", `Step ${this.current} of ${this.steps.length}: ${this.witness.threads[step.thread]}`),
      element("div", "faint", `${step.file.split("/").pop()}:${step.line}`), element("pre", "line", step.source),
      element("div", step.stale ? "unsure" : "", reading),
      element("h3", "", "Shared variables after this step"), element("table", "variables", ...variables));
    if (scroll) this.rows[this.current - 1].scrollIntoView({ block: "nearest" });
  }
}

document.addEventListener("keydown", (event) => {
  const view = TraceView.active;
  if (!view || event.altKey || event.ctrlKey || event.metaKey) return;
  const [back, forward] = [view.beside(-1), view.beside(1)];
  const target = { ArrowLeft: back, ArrowUp: back, k: back, ArrowRight: forward, ArrowDown: forward, j: forward, Home: view.shown()[0].step, End: Infinity }[event.key];
  if (target === undefined) return;
  event.preventDefault();
  view.go(target);
});
window.addEventListener("resize", () => TraceView.active?.drawArrows());
