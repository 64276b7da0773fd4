// Find a gene by an exact name, and keep the name in the page's address.

const MOST_SUGGESTED = 12;

// `ownNames(gene)` lists a gene's names in the user's table, and `otherNames(gene)` its aliases and ids.
function geneFinder(genes, ownNames, otherNames) {
  const unversioned = (name) => name.replace(/^([nx][mr]_\d+|ens[a-z]*\d+)\.\d+(_par_y)?$/, "$1");
  const indexOf = (namesOf, keyOf) => {
    const index = new Map();
    for (const gene of genes) {
      for (const name of namesOf(gene).filter(Boolean)) {
        const key = keyOf(name.toLowerCase());
        index.set(key, (index.get(key) ?? new Map()).set(gene, name));
      }
    }
    return index;
  };
  let indexes;
  // Return the genes that go by this name, the name as it is listed, and whether it is the table's own.
  return (typed) => {
    indexes ??= [indexOf(ownNames, String), indexOf(ownNames, unversioned), indexOf(otherNames, String)];
    const query = typed.toLowerCase(), keys = [query, unversioned(query), unversioned(query)];
    const tier = indexes.findIndex((index, at) => index.has(keys[at]));
    const found = tier < 0 ? new Map() : indexes[tier].get(keys[tier]);
    const asWritten = [...found].filter(([, name]) => name === typed);
    const matches = asWritten.length ? asWritten : [...found];
    return { genes: matches.map(([gene]) => gene), name: matches[0]?.[1], isOwn: tier < 2 };
  };
}

function howFound(match, gene) {
  if (match.name === gene) return "";
  if (match.isOwn) return `${match.name} is the table's name for a row of ${gene}.`;
  const kinds = [[/^\d+$/, "the Entrez id"], [/^MGI:/, "the MGI id"], [/^ENS[A-Z]*G/, "an Ensembl id"], [/^(N[MR]_|ENS)/, "a transcript"]];
  return `${match.name} is ${kinds.find(([pattern]) => pattern.test(match.name))?.[1] ?? "an alias"} of ${gene}.`;
}

const addressOf = (name) => "#gene=" + encodeURIComponent(name);

function addLinks(parent, names) {
  for (const [at, name] of names.entries()) {
    if (at) parent.append(", ");
    Object.assign(parent.appendChild(document.createElement("a")), { href: addressOf(name), textContent: name });
  }
}

// List the genes that an ambiguous name can mean, or else those whose name holds the typed text.
function suggest(parent, typed, ambiguous, names) {
  const query = typed.toLowerCase(), place = (name) => name.toLowerCase().indexOf(query);
  const similar = names.filter((name) => place(name) >= 0).sort((a, b) => place(a) - place(b) || a.length - b.length);
  const offered = ambiguous.length ? ambiguous : similar;
  if (!offered.length) return;
  parent.append(ambiguous.length ? ` ${typed} can mean several genes: ` : " Similar names: ");
  addLinks(parent, offered.slice(0, MOST_SUGGESTED));
  if (offered.length > MOST_SUGGESTED) parent.append(` and ${(offered.length - MOST_SUGGESTED).toLocaleString("en")} more`);
}

// `show` draws whatever the input holds, and returns whether that is a known name.
function followInput(input, show) {
  const inAddress = () => new URLSearchParams(location.hash.slice(1)).get("gene") ?? "";
  let last = "", expected = null, isUnfinished = false;
  input.addEventListener("input", () => {
    const typed = input.value.trim();
    // MET, typed on the way to METAP2, is no step for Back to return to.
    isUnfinished &&= typed.slice(0, -1) === last;
    last = typed;
    if (!show() || typed === inAddress()) return;
    expected = typed;
    location[isUnfinished ? "replace" : "assign"](addressOf(typed));
    isUnfinished = true;
  });
  const follow = () => {
    [input.value, last, expected, isUnfinished] = [inAddress(), inAddress(), null, false];
    show();
    if (input.value) input.scrollIntoView();
  };
  addEventListener("hashchange", () => {
    const isSection = location.hash && !inAddress();
    if (inAddress() !== expected && !isSection) follow();
  });
  // A link to the name in the address changes nothing there, though the input may have moved on.
  addEventListener("click", (event) => {
    if (inAddress() && event.target.closest("a")?.getAttribute("href") === location.hash) follow();
  });
  follow();
}
