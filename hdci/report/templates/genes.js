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
      fact("Module", data.module[alone] ? `M${data.module[alone]}` : "It is in no module.");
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
        add(line, "td", method.label, "text");
        add(line, "td", shortly(estimate), "tight");
        add(line, "td", lower === null ? "–" : between(lower, upper), "tight");
        const verdict = lower > 0 || upper < 0 ? "excludes zero" : "holds zero";
        add(line, "td", lower === null ? method.notes[row] ?? data.note[row] : verdict, "text");
      }
    }
    if (rows.length > MOST_ROWS_ON_A_CARD) add(card, "p", "For another of its rows, type that row's id.", "quiet");
  }

  function describe(query, matches) {
    card.replaceChildren();
    card.hidden = !query;
    if (!query) return;
    const isNamed = (names) => names.toLowerCase().split("\n").some((name) =>
      name === query || name.replace(/\.\d+$/, "") === query);
    const reasons = Object.entries(data.left_out).flatMap(([reason, names]) =>
      names.filter(isNamed).map((found) => `${found.split("\n")[0]} was left out: ${reason}.`));
    const named = matches.find((row) => isNamed(searched[row])) ?? (reasons.length ? undefined : matches[0]);
    if (named !== undefined) {
      const gene = data.symbol[named];
      const others = gene ? order.filter((row) => row !== named && data.symbol[row] === gene) : [];
      add(card, "h3", gene || data.id[named]);
      describeTests([named, ...others]);
      describeIntervals([named, ...others]);
    }
    for (const reason of reasons.slice(0, MOST_ROWS_ON_A_CARD)) add(card, "p", reason);
    if (!card.children.length) add(card, "p", `No row of the expression table is called ${search.value.trim()}.`);
  }

  function draw() {
    const query = search.value.trim().toLowerCase();
    const rows = order.filter((row) => searched[row].includes(query));
    describe(query, rows);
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
  }

  for (const header of headers) {
    header.addEventListener("click", () => {
      sortBy(header.dataset.key, header.getAttribute("aria-sort") === "ascending" ? -1 : 1);
      draw();
    });
  }
  search.addEventListener("input", () => { shown = PAGE; draw(); });
  more.addEventListener("click", () => { shown += 5 * PAGE; draw(); });
  sortBy("p_value", 1);
  sortBy("gene_q", 1);
  draw();
})();
