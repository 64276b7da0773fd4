// The gene table and the card of one gene. Cells are set as text, since names come from users' files.
(() => {
  const PAGE = 20;
  const data = JSON.parse(document.getElementById("gene-data").textContent);
  const table = document.getElementById("genes");
  const search = document.getElementById("search");
  const more = document.getElementById("more");
  const headers = [...table.tHead.rows[0].cells];
  const callers = data.calls.map((bits) => data.methods.filter((_, bit) => (bits >> bit) & 1));
  const card = document.getElementById("gene-card");
  const MOST_ROWS_ON_A_CARD = 8;
  const searched = data.id.map((id, row) =>
    `${id}\n${data.symbol[row]}\n${data.old_names[row] ?? ""}`.toLowerCase());
  const geneOf = (row) => data.symbol[row] || data.id[row];
  const rowsOf = new Map(), reasonsOf = new Map(), namesOf = new Map();
  const note = (map, key, ...values) => map.set(key, [...(map.get(key) ?? []), ...values]);
  data.id.forEach((id, row) => {
    note(rowsOf, geneOf(row), row);
    note(namesOf, geneOf(row), id, data.old_names[row], geneOf(row));
  });
  for (const [reason, entries] of Object.entries(data.left_out)) {
    for (const [gene, ...ids] of entries.map((entry) => entry.split("\n"))) {
      note(reasonsOf, gene, `${ids[0] ? `${gene} (${ids[0]})` : gene} was left out: ${reason}.`);
      note(namesOf, gene, ...ids, gene);
    }
  }
  const aliases = new Map(Object.entries(data.other_names));
  const find = geneFinder([...namesOf.keys()], (gene) => namesOf.get(gene), (gene) => aliases.get(gene)?.split(" ") ?? []);
  const modules = new Map(), moduleOf = new Map();
  for (const [name, module] of Object.entries(data.modules)) {
    const [genes, against] = [module.genes.split(","), new Set(module.against.split(","))];
    modules.set(name, { genes, against, term: module.term });
    for (const gene of genes) moduleOf.set(gene, name);
  }
  const keys = { ...data, calls: callers.map((names) => names.length) };
  const order = data.id.map((_, row) => row);
  let shown = PAGE;

  function sortBy(key, sign) {
    const values = keys[key];
    const isBlank = (value) => value === null || value === "";
    order.sort((a, b) => {
      const [x, y] = [values[a], values[b]];
      if (isBlank(x) || isBlank(y)) return isBlank(x) - isBlank(y);
      return sign * (x < y ? -1 : x > y ? 1 : 0);
    });
    for (const header of headers) {
      const direction = sign > 0 ? "ascending" : "descending";
      header.setAttribute("aria-sort", header.dataset.key === key ? direction : "none");
    }
  }

  function cellText(key, row) {
    if (key === "calls") {
      const byAll = data.methods.length > 2 && callers[row].length === data.methods.length;
      return byAll ? "all" : callers[row].join(", ");
    }
    return shortly(data[key][row]);
  }

  function shortly(value) {
    const isTiny = typeof value === "number" && value !== 0 && Math.abs(value) < 1e-3;
    return isTiny ? value.toExponential(2) : (value ?? "–");
  }

  // The inverse of `packed` in lookup.py.
  const unpackedTexts = new Map();
  function unpacked(text, row) {
    if (!unpackedTexts.has(text)) unpackedTexts.set(text, atob(text));
    const bytes = unpackedTexts.get(text);
    const code = ((bytes.charCodeAt(2 * row) | (bytes.charCodeAt(2 * row + 1) << 8)) << 16) >> 16;
    if (code === -32768) return null;
    const size = Math.abs(code) - 1;
    return code && Math.sign(code) * Number(`${100 + (size % 900)}e${Math.floor(size / 900) - 19}`);
  }

  function add(parent, tag, text = "", className = "") {
    const child = parent.appendChild(document.createElement(tag));
    return Object.assign(child, { textContent: text, className });
  }

  function between(lower, upper) {
    if (upper === null) return `${shortly(lower)} or more`;
    return `${shortly(lower)} to ${shortly(upper)}`;
  }

  function describeTests(rows) {
    const facts = add(card, "dl");
    const fact = (name, text) => { add(facts, "dt", name); add(facts, "dd", text); };
    const tested = rows.find((row) => data.gene_q[row] !== null);
    const alone = rows.find((row) => data.univariate_p[row] !== null);
    const discovery = rows.map((row) => data.discoveries[row]).find(Boolean);
    if (tested === undefined) {
      fact("Not tested", data.note[rows[0]] || "It is the target's own gene.");
    } else {
      fact("Given the other genes", `p = ${shortly(data.gene_p[tested])}, q = ${shortly(data.gene_q[tested])}. ` +
        (discovery ?? "It is not a discovery."));
    }
    if (alone !== undefined) {
      fact("Univariate test", `p = ${shortly(data.univariate_p[alone])}, q = ${shortly(data.univariate_q[alone])}`);
      const [value, lower, upper] = data.univariate.map((text) => unpacked(text, alone));
      if (!data.ratio_name) fact("Univariate effect", shortly(value));
      else if (value === null) fact(`Univariate ${data.ratio_name}`, "It cannot be estimated.");
      else fact(`Univariate ${data.ratio_name}, for one standard deviation`,
        `${shortly(value)} (${data.level} interval ${between(lower, upper)})`);
    }
    for (const [kind, heading] of [["discovery", "The discovery"], ["univariate", "The univariate association"]]) {
      const verdict = rows.map((row) => data.second_cohort[kind]?.[row]).find(Boolean);
      if (verdict) fact(`${heading} in the second cohort`, verdict);
    }
    const gene = geneOf(rows[0]), module = moduleOf.get(gene);
    fact("Module", module ? "" : "It is in no module.");
    if (module) {
      addLinks(facts.lastChild, [module]);
      facts.lastChild.append(modules.get(module).against.has(gene) ? ", which it runs against." : ", which it runs with.");
    }
  }

  function describeIntervals(rows) {
    const table = add(add(card, "div", "", "scroll"), "table");
    const heading = table.insertRow();
    for (const [text, kind] of [["Row", ""], ["Method", "text"], ["Estimate", ""], [`${data.level} interval`, ""], ["Call", "text"]]) {
      add(heading, "th", text, kind);
    }
    for (const row of rows.slice(0, MOST_ROWS_ON_A_CARD)) {
      for (const [at, method] of data.intervals.entries()) {
        const line = table.insertRow();
        const [estimate, lower, upper] = method.ends.map((text) => unpacked(text, row));
        add(line, "td", at ? "" : data.id[row]);
        const isUncorrected = method.name === "mixed" && data.discoveries[row]?.includes("Corrected");
        add(line, "td", method.label + (isUncorrected ? ", not corrected for selection" : ""), "text");
        add(line, "td", shortly(estimate), "tight");
        add(line, "td", lower === null ? "–" : between(lower, upper), "tight");
        const verdict = lower > 0 || upper < 0 ? "excludes zero" : "holds zero";
        add(line, "td", lower === null ? method.notes[row] ?? data.note[row] : verdict, "text");
      }
    }
    if (rows.length > MOST_ROWS_ON_A_CARD) add(card, "p", "For another of its rows, type that row's id.", "quiet");
  }

  // Describe a gene, and return its rows: any that was typed, and then those with the most calls.
  function describeGene(gene, match) {
    const weight = (row) => 100 * (data.id[row] === match.name && match.name !== gene) +
      callers[row].length + 0.5 * (data.gene_q[row] !== null);
    const rows = [...(rowsOf.get(gene) ?? [])].sort((a, b) => weight(b) - weight(a));
    add(card, "h3", gene);
    if (howFound(match, gene)) add(card, "p", howFound(match, gene), "quiet");
    if (rows.length) {
      describeTests(rows);
      describeIntervals(rows);
    }
    for (const reason of (reasonsOf.get(gene) ?? []).slice(0, MOST_ROWS_ON_A_CARD)) add(card, "p", reason.replaceAll("`", ""));
    return rows;
  }

  function describeModule(name) {
    const { genes, against, term } = modules.get(name);
    add(card, "h3", `Module ${name}${term ? `: ${term}` : ""}`);
    for (const [lead, isAgainst] of [["Its genes, the most central first: ", false], ["These run against it: ", true]]) {
      const some = genes.filter((gene) => against.has(gene) === isAgainst);
      if (some.length) addLinks(add(card, "p", lead), some);
    }
    return genes.flatMap((gene) => rowsOf.get(gene) ?? []);
  }

  // Fill the card, and return the rows that it is about, or null if the name is not known.
  function describe(typed) {
    card.replaceChildren();
    card.hidden = !typed;
    if (!typed) return null;
    const match = find(typed), isInTable = match.genes.length && match.isOwn;
    if (modules.has(typed.toUpperCase()) && !isInTable) return describeModule(typed.toUpperCase());
    if (match.genes.length === 1) return describeGene(match.genes[0], match);
    const problem = match.genes.length ? "" : `No row of the expression table is called ${typed}.`;
    suggest(add(card, "p", problem), typed, match.genes, [...namesOf.keys()]);
    return null;
  }

  function draw() {
    const query = search.value.trim().toLowerCase();
    const named = describe(search.value.trim());
    const rows = [...new Set([...(named ?? []), ...order.filter((row) => searched[row].includes(query))])];
    table.tBodies[0].replaceChildren();
    for (const row of rows.slice(0, shown)) {
      const line = table.tBodies[0].insertRow();
      for (const header of headers) {
        const cell = line.insertCell();
        cell.className = header.className;
        cell.textContent = cellText(header.dataset.key, row);
      }
    }
    document.getElementById("shown").textContent =
      `Rows shown: ${Math.min(shown, rows.length)} of ${rows.length.toLocaleString("en")}.`;
    more.hidden = shown >= rows.length;
    return named !== null;
  }

  for (const header of headers) {
    header.addEventListener("click", () => {
      sortBy(header.dataset.key, header.getAttribute("aria-sort") === "ascending" ? -1 : 1);
      draw();
    });
  }
  more.addEventListener("click", () => { shown += 5 * PAGE; draw(); });
  sortBy("p_value", 1);
  sortBy("gene_q", 1);
  followInput(search, () => { shown = PAGE; return draw(); });
})();
