
const overview = document.getElementById("overview");
const detail = document.getElementById("detail");

// A button that fills the detail section, and stays pressed until another does.
function chooser(tone, text, fill) {
  const node = button(tone, text, (event) => {
    for (const other of overview.querySelectorAll("button")) other.setAttribute("aria-pressed", String(other === node));
    TraceView.active = null;
    detail.replaceChildren();
    fill();
    if (event.isTrusted) detail.scrollIntoView({ block: "nearest" });
  });
  return node;
}

function showWitness(title, witness) {
  detail.append(element("h2", "", title));
  new TraceView(witness).showIn(detail);
}

function outcomeOf(result) {
  return result.error ? "error" : (result.kind ?? result.verdict);
}

function showCase(result) {
  const count = (number, one, many) => `${number} ${number === 1 ? one : many}`;
  const title = `${result.subject}, ${count(result.processes, "process", "processes")}, ${count(result.rounds, "round", "rounds")}, ${result.engine}`;
  const effort = result.executions === undefined ? `${result.states?.toLocaleString("en")} states` : `${result.executions.toLocaleString("en")} executions`;
  detail.append(element("h2", "", `${title}: ${outcomeOf(result)}`));
  const fairness = result.fairness;
  const lines = [
    result.description, result.error ?? `${effort}, ${result.seconds} s, model ${result.model}.`,
    result.expect && !result.as_expected && `Expected: ${result.expect}.`,
    fairness && `${fairness.starvation_free ? "Starvation-free" : "Starves"}; worst bypass ${fairness.max_bypass}; ${fairness.fcfs ? "" : "not "}first come, first served.`,
    ...(result.limits ?? []).map((limit) => `Limited: ${limit}.`), ...(result.notes ?? []).map((note) => `Note: ${note}.`),
  ];
  detail.append(...lines.filter(Boolean).map((line) => element("div", "faint", line)));
  if (result.trace) new TraceView(result).showIn(detail);
}

function cellFor(result) {
  const tone = result.as_expected ? "good" : result.verdict === "inconclusive" ? "unsure" : "bad";
  const main = chooser(tone, outcomeOf(result) + (result.kind && result.as_expected ? " (expected)" : ""), () => showCase(result));
  main.dataset.rank = (result.as_expected ? 0 : 2) + (result.trace ? 1 : 0);
  const unfair = (result.unfair_runs ?? []).filter((run) => run.seed !== result.seed);
  return [main, ...unfair.map((run) => chooser("faint", `unfair: ${run.kind}`, () => showWitness(`${result.subject}: ${run.kind}`, run)))];
}

function showMatrix(results) {
  const counts = [...new Set(results.map((result) => result.processes))].sort((a, b) => a - b);
  const rows = new Map();
  for (const result of results) {
    const variant = [result.engine, result.scheduler, result.model, result.orders !== "as-written" && result.orders].filter(Boolean).join(" ");
    const named = result.scenario?.split("/").pop() === result.subject;
    const key = JSON.stringify([[result.scenario, !named && result.subject].filter(Boolean).join(": "), String(result.rounds), variant]);
    rows.set(key, [...(rows.get(key) ?? []), result]);
  }
  const head = ["scenario", "rounds", "engine", ...counts.map((count) => `N = ${count}`)].map((text) => element("th", "", text));
  const body = [...rows].map(([key, members]) => {
    const [name, ...settings] = JSON.parse(key);
    const cells = counts.map((count) => element("td", "", ...members.filter((result) => result.processes === count).flatMap(cellFor)));
    return element("tr", "", element("th", "", name), ...settings.map((text) => element("td", "faint", text)), ...cells);
  });
  overview.append(element("div", "scroll", element("table", "matrix", element("thead", "", element("tr", "", ...head)), element("tbody", "", ...body))));
  [...overview.querySelectorAll("[data-rank]")].reduce((best, node) => (node.dataset.rank > best.dataset.rank ? node : best)).click();
}

function adviceRow(site) {
  const weakest = site.removable ? "can go" : site.weakest;
  const verdict = site.weakest === site.written ? element("b", "", `keep ${weakest} `) : element("b", site.repair ? "bad" : "good", `${site.written} → ${weakest} `);
  const witnesses = site.witnesses.map((witness) =>
    chooser("bad", `${witness.order}: ${witness.kind}`, () => showWitness(`${site.source} with ${witness.order}: ${witness.kind}`, witness)));
  const undecided = (site.undecided ?? []).map((order) => element("span", "unsure", `${order} is undecided `));
  return element("tr", "site", element("td"), element("td", "advice", element("span", "faint", `${site.op}: `), verdict, ...witnesses, ...undecided,
    Boolean(site.kept_for) && element("span", "tag unsure", "kept for load buffering")));
}

function showAdvice(advice) {
  overview.append(element("h2", "", `Memory orders of ${advice.subject}`), element("p", "", advice.summary));
  overview.append(...(advice.limits ?? []).map((limit) => element("p", "unsure", `Limited: ${limit}.`)));
  if (advice.failure) {
    const failure = chooser("bad", `fails: ${advice.failure.kind}`, () => showWitness(`${advice.subject}: ${advice.failure.kind}`, advice.failure));
    overview.append(failure);
    failure.click();
  }
  const hasAdvice = advice.status === "correct" || advice.status === "repairable";
  for (const [file, text] of Object.entries(hasAdvice ? (advice.sources ?? {}) : {})) {
    const rows = text.trimEnd().split("\n").flatMap((line, index) => {
      const sites = advice.sites.filter((site) => site.file === file && site.line === index + 1);
      return [element("tr", sites.length > 0 ? "site" : "", element("td", "", String(index + 1)), element("td", "", line)), ...sites.map(adviceRow)];
    });
    overview.append(element("h3", "", file), element("table", "source", ...rows));
  }
}

const objects = JSON.parse(document.getElementById("data").textContent);
if (objects.length === 0) overview.append("No cases were run.");
else if (objects[0].sites) objects.forEach(showAdvice);
else showMatrix(objects);
