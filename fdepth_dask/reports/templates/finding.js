// Pointing names a line or a dot, the search box finds one, and long tables sort.
// Users' text is only ever read and written as textContent.
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const tip = document.getElementById("tip");
// The first line of a title is the name. Further lines give its score or class.
const marks = new Map();
const titles = new Map();
for (const mark of all(".named")) {
  titles.set(mark, mark.firstElementChild.textContent);
  marks.set(mark, titles.get(mark).split("\n")[0]);
  mark.firstElementChild.remove(); // or the browser would show it too
}

// A thin line is hard to hit, so look in rings around the pointer.
function markNear(x, y, reach) {
  for (let radius = 0; radius <= reach; radius += 0.7) {
    for (let step = 0; step < (radius ? 8 : 1); step++) {
      const angle = (step * Math.PI) / 4;
      const hit = document.elementFromPoint(x + radius * Math.cos(angle), y + radius * Math.sin(angle));
      if (hit?.closest(".named")) return hit.closest(".named");
    }
  }
}

function point(event) {
  const reach = event.pointerType === "mouse" ? 4 : 12;
  const pointed = event.target.closest?.("figure") && markNear(event.clientX, event.clientY, reach);
  const name = marks.get(pointed);
  const title = titles.get(pointed);
  if (tip.hidden ? title !== undefined : title !== tip.textContent) {
    marks.forEach((own, mark) => mark.classList.toggle("pointed", own === name));
  }
  tip.hidden = name === undefined;
  tip.textContent = title ?? "";
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 12, innerWidth - tip.offsetWidth - 4))}px`;
  tip.style.top = `${event.clientY - tip.offsetHeight - 10}px`;
}
addEventListener("pointermove", point);
addEventListener("pointerdown", point);

const MONTHS = "january february march april may june july august september october november december".split(" ");

// The ISO forms that a typed date may have, such as 2025-03-14 or -03-14, and the words beside it.
function datesIn(typed) {
  const iso = (year, month, day) =>
    [year ? (year.length === 2 ? `20${year}` : year) : "", month, day]
      .filter((part, at) => part || !at)
      .map((part, at) => (at ? String(part).padStart(2, "0") : part))
      .join("-");
  const named = (word) => MONTHS.findIndex((month) => month.startsWith(word)) + 1;
  const forms = [
    [/\b(\d{4})[-/. ](\d\d?)[-/. ](\d\d?)\b/, (y, m, d) => [iso(y, m, d)]],
    [/\b(\d{4})(\d\d)(\d\d)\b/, (y, m, d) => [iso(y, m, d)]],
    [/\b(\d\d?)[-/.](\d\d?)(?:[-/.](\d{4}|\d\d)?)?(?!\S)/, (a, b, y) => [iso(y, b, a), iso(y, a, b)]],
    [/\b(\d\d?)(?:st|nd|rd|th|\.)?[- ]?(?:of )?([a-z]{3,9})\.?,?(?:[- ]?(\d{4}|\d\d))?\b/, (d, m, y) => named(m) && [iso(y, named(m), d)]],
    [/\b([a-z]{3,9})\.? (\d\d?)(?:st|nd|rd|th)?\b(?:,? (\d{4}))?/, (m, d, y) => named(m) && [iso(y, named(m), d)]],
    [/\b([a-z]{3,9}) (\d{4})\b/, (m, y) => named(m) && [iso(y, named(m))]],
  ];
  for (const [pattern, read] of forms) {
    const match = typed.match(pattern);
    const dates = match && read(...match.slice(1));
    if (dates) return { dates, words: typed.replace(match[0], " ").trim() };
  }
  return { dates: [], words: typed };
}

const rows = all("tbody tr");
const nameOf = (row) => row.cells[0].textContent.trim().toLowerCase();

// The exact names that were typed, and a test of any text.
function query(typed) {
  const { dates, words } = datesIn(typed);
  const names = new Set([...[...marks.values()].map((name) => name.toLowerCase()), ...rows.map(nameOf)]);
  // "12" means curve 12 if there is one, and not also 112.
  const exact = names.has(typed) ? [typed] : dates.map((date) => `${words} ${date}`.trim()).filter((name) => names.has(name));
  const has = (text) => text.includes(typed) || (text.includes(words) && dates.some((date) => text.includes(date)));
  return { exact, matches: (text) => (exact.length ? exact.includes(text.trim().toLowerCase()) : has(text.toLowerCase())) };
}

const search = document.querySelector("search");
let firstFound;
search.hidden = false;
search.addEventListener("input", (event) => {
  const typed = event.target.value.trim().toLowerCase().replace(/\s+/g, " ");
  const { exact, matches } = query(typed);
  const drawn = new Set();
  marks.forEach((name, mark) => {
    if (mark.classList.toggle("found", typed !== "" && matches(name))) drawn.add(mark);
  });
  const found = new Set(rows.filter((row) => typed && [...row.cells].some((cell) => matches(cell.textContent))));
  for (const row of rows) {
    const isLong = !!row.closest(".long");
    row.hidden = isLong && typed !== "" && !found.has(row);
    row.classList.toggle("hit", !isLong && found.has(row));
  }
  for (const figure of all("figure")) figure.classList.toggle("finding", !!figure.querySelector(".found"));
  // A row that bears the name goes first, and among those one with a verdict.
  const weight = (row) => 2 * matches(row.cells[0].textContent) + !!row.dataset.verdict;
  const ranked = [...found].sort((a, b) => weight(b) - weight(a));
  const byName = new Map(ranked.toReversed().map((row) => [nameOf(row), row]));
  firstFound = ranked[0] ?? [...drawn][0];
  let answer = "";
  if (exact.some((name) => byName.has(name))) answer = exact.filter((name) => byName.has(name)).map((name) => inWords(byName.get(name))).join(". ");
  else if (byName.size === 1) answer = inWords(ranked[0]);
  else if (byName.size) answer = `${byName.size} rows match. Enter goes to the first.`;
  else if (drawn.size) answer = titles.get(firstFound).replaceAll("\n", ", ");
  else if (typed) answer = notListed();
  search.querySelector("output").textContent = answer;
});
search.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !firstFound) return;
  firstFound.closest("details")?.setAttribute("open", "");
  firstFound.scrollIntoView({ block: "center" });
});

function notListed() {
  const tables = all("table[data-total]");
  const part = tables.find((table) => table.tBodies[0].rows.length < table.dataset.total);
  if (!part) return tables.length ? "There is none such: this page lists them all." : "Not on this page. The run's CSV files have every curve.";
  const [listed, total] = [part.tBodies[0].rows.length, Number(part.dataset.total)].map((count) => count.toLocaleString("en"));
  return `Not among the ${listed} of ${total} that this page lists. ${part.dataset.file} has the rest.`;
}

// The table may be far down the page, so the box itself says what was found.
function inWords(row) {
  const headings = row.closest("table").tHead.rows[0].cells;
  const [name, ...cells] = [...row.cells].map((cell) => cell.textContent.trim());
  const titled = (text, heading) => (heading === "detail" ? text : `${heading} ${text}`);
  const parts = cells.map((text, index) => text && titled(text, headings[index + 1].textContent));
  return `${[name, row.dataset.verdict].filter(Boolean).join(" ")}: ${parts.filter(Boolean).join(", ")}`;
}

// A narrow screen starts at the best cell, beside the rows' names.
function showTheBest() {
  for (const box of all(".scroll")) {
    const best = box.querySelector(".best")?.getBoundingClientRect();
    if (best) box.scrollLeft += Math.max(0, best.right - box.getBoundingClientRect().right);
  }
}
showTheBest();
addEventListener("resize", showTheBest);

const byText = new Intl.Collator(undefined, { numeric: true }).compare;
for (const heading of all(".long thead th")) {
  const button = document.createElement("button");
  button.textContent = heading.textContent;
  heading.replaceChildren(button);
  button.addEventListener("click", () => {
    const body = heading.closest("table").tBodies[0];
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    const textOf = (row) => row.cells[heading.cellIndex].textContent.trim();
    const numberOf = (row) => Number(textOf(row).split(/\s/)[0].replaceAll(",", ""));
    const rows = [...body.rows];
    const numeric = rows.every((row) => !Number.isNaN(numberOf(row)));
    rows.sort((a, b) => sign * (numeric ? numberOf(a) - numberOf(b) : byText(textOf(a), textOf(b))));
    body.append(...rows);
    for (const other of heading.parentNode.cells) other.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
  });
}
