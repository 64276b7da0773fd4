// The gene table. Cells are set as text, never as markup, since names come from users' files.
(() => {
  const PAGE = 20;
  const data = JSON.parse(document.getElementById("gene-data").textContent);
  const table = document.getElementById("genes");
  const search = document.getElementById("search");
  const more = document.getElementById("more");
  const headers = [...table.tHead.rows[0].cells];
  const callers = data.calls.map((bits) => data.methods.filter((_, bit) => (bits >> bit) & 1));
  const searched = data.id.map((id, row) => `${id}\n${data.symbol[row]}`.toLowerCase());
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
    const value = data[key][row];
    const isTiny = typeof value === "number" && value !== 0 && Math.abs(value) < 1e-3;
    return isTiny ? value.toExponential(1) : (value ?? "–");
  }

  function draw() {
    const query = search.value.trim().toLowerCase();
    const rows = order.filter((row) => searched[row].includes(query));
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
      `Showing ${Math.min(shown, rows.length)} of ${rows.length.toLocaleString("en")} rows.`;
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
