"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("network-data").textContent);
const PAGE = 20, DRAWN = 12;
const discoveries = new Set(data.discoveries), pooled = new Set(data.pooled);
const numberOf = new Map(data.genes.map((name, gene) => [name, gene]));
const find = geneFinder([...data.genes.keys()], (gene) => [...data.also[gene].split(" "), data.genes[gene]],
  (gene) => data.other_names[gene].split(" "));

// Each side lists the edges whose `own` end is the gene, by their `other` end.
const sides = [
  { id: "predictors", own: data.target, other: data.regulator, x: 160, untested: data.not_targets, role: "target" },
  { id: "predicted", own: data.regulator, other: data.target, x: 640, untested: data.not_regulators, role: "regulator" },
];
let current = -1;

function element(parent, tag, attributes = {}, text = "") {
  const inSvg = parent instanceof SVGElement;
  const child = document.createElementNS(inSvg ? parent.namespaceURI : document.body.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  child.textContent = text;
  return parent.appendChild(child);
}

function edgesOf(side) {
  const edges = [], all = !byId("only").checked;
  for (let edge = side.own.indexOf(current); edge >= 0; edge = side.own.indexOf(current, edge + 1)) {
    if (all || discoveries.has(edge)) edges.push(edge);
  }
  return edges.sort((a, b) => discoveries.has(b) - discoveries.has(a) || data.score[b] - data.score[a]);
}

function fillTable(side) {
  const panel = byId(side.id), body = panel.querySelector("tbody");
  for (const edge of side.edges.slice(body.rows.length, body.rows.length + PAGE)) {
    const row = body.insertRow(), gene = side.other[edge], q = data.q[edge];
    element(row.insertCell(), "a", { href: addressOf(data.genes[gene]), title: data.about[gene] }, data.genes[gene]);
    for (const text of [data.score[edge].toFixed(1), data.effect[edge], q < 0.001 ? q.toExponential(0) : q]) {
      element(row, "td", { class: "tight" }, text);
    }
    const remark = element(row, "td", { class: "text" }), [count, ...names] = data.alikes[edge] || [0];
    if (discoveries.has(edge)) element(remark, "span", { class: "tag" }, pooled.has(edge) ? "pooled discovery" : "discovery");
    const rest = count > names.length ? ` and ${count - names.length} more` : "";
    const instead = side === sides[0] ? "or" : "or, in its place,";
    if (count) element(remark, "span", { class: "quiet" }, ` ${instead} ${names.join(", ")}${rest}`);
  }
  const total = side.edges.length;
  const none = side.untested.includes(current) ? `It was not tested as a ${side.role}.` : "None.";
  panel.querySelector("p span").textContent = total ? `${body.rows.length} of ${total.toLocaleString("en")}.` : none;
  panel.querySelector("button").hidden = body.rows.length >= total;
}

function drawNode(svg, gene, x, y, anchor) {
  const link = element(svg, "a", { href: addressOf(data.genes[gene]) }), name = data.genes[gene];
  element(link, "title", {}, data.about[gene] || name);
  element(link, "circle", { cx: x, cy: y, r: anchor === "middle" ? 9 : 5 });
  const [dx, dy] = { end: [-10, 4], start: [10, 4], middle: [0, -16] }[anchor];
  const label = name.length > 16 ? name.slice(0, 15) + "…" : name;
  element(link, "text", { x: x + dx, y: y + dy, "text-anchor": anchor }, label);
}

function drawGraph() {
  const svg = byId("graph"), drawn = sides.map((side) => side.edges.slice(0, DRAWN));
  const height = 50 + 22 * Math.max(2, ...drawn.map((edges) => edges.length)), middle = height / 2 + 12;
  const strongest = Math.max(1e-9, ...drawn.flat().map((edge) => data.score[edge]));
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 800 ${height}`);
  sides.forEach((side, right) => {
    const heading = right ? "It predicts" : "Predicted by";
    element(svg, "text", { x: side.x, y: 14, "text-anchor": "middle", class: "heading" }, heading);
    drawn[right].forEach((edge, at) => {
      const y = middle + 22 * (at - (drawn[right].length - 1) / 2), bend = (side.x + 400) / 2;
      element(svg, "path", {
        d: `M${side.x},${y} C${bend},${y} ${bend},${middle} 400,${middle}`,
        class: (data.effect[edge] < 0 ? "falls" : "rises") + (discoveries.has(edge) ? "" : " ranked"),
        "stroke-width": 0.6 + 3 * data.score[edge] / strongest,
      });
      drawNode(svg, side.other[edge], side.x, y, right ? "start" : "end");
    });
  });
  drawNode(svg, current, 400, middle, "middle");
}

function show(gene) {
  current = gene;
  byId("gene").hidden = gene < 0;
  if (gene < 0) return;
  byId("name").textContent = data.genes[gene];
  byId("about").textContent = [data.about[gene], data.also[gene]].filter(Boolean).join("; ");
  for (const side of sides) {
    side.edges = edgesOf(side);
    byId(side.id).querySelector("tbody").replaceChildren();
    fillTable(side);
  }
  drawGraph();
}

function search() {
  const typed = byId("search").value.trim(), list = byId("matches");
  list.replaceChildren();
  if (!typed) {
    show(numberOf.get(document.querySelector("#hubs a")?.textContent) ?? (data.genes.length ? 0 : -1));
    return false;
  }
  const match = find(typed), isKnown = match.genes.length === 1;
  show(isKnown ? match.genes[0] : -1);
  if (isKnown) {
    list.append(howFound(match, data.genes[current]));
  } else {
    if (!match.genes.length) list.append(`No gene of the network is called ${typed}.`);
    suggest(list, typed, match.genes.map((gene) => data.genes[gene]), data.genes);
  }
  return isKnown;
}

byId("only").addEventListener("change", () => show(current));
for (const side of sides) byId(side.id).querySelector("button").addEventListener("click", () => fillTable(side));
followInput(byId("search"), search);
