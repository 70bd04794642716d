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

const search = document.querySelector("search");
search.hidden = false;
search.addEventListener("input", (event) => {
  const wanted = event.target.value.trim().toLowerCase();
  const rows = all(".long tbody tr");
  const names = [...marks.values(), ...all("tbody th").map((cell) => cell.textContent)];
  // "12" means curve 12 if there is one, and not also 112.
  const exact = names.some((name) => name.toLowerCase() === wanted);
  const matches = (text) => (exact ? text.toLowerCase() === wanted : text.toLowerCase().includes(wanted));
  const drawn = new Set();
  marks.forEach((name, mark) => {
    if (mark.classList.toggle("found", wanted !== "" && matches(name))) drawn.add(name);
  });
  for (const row of rows) {
    row.hidden = wanted !== "" && ![...row.cells].some((cell) => matches(cell.textContent));
  }
  for (const figure of all("figure")) figure.classList.toggle("finding", !!figure.querySelector(".found"));
  const shown = all("tbody tr").filter((row) => matches(row.cells[0].textContent));
  const listed = rows.filter((row) => !row.hidden).length;
  const output = search.querySelector("output");
  if (!wanted) output.textContent = "";
  else if ((exact || listed === 1) && shown.length) output.textContent = inWords(shown[0]);
  else if (drawn.size || listed) output.textContent = `${drawn.size} drawn, ${listed} in long tables`;
  else output.textContent = "Not on this page. The CSV files have every curve.";
});

// The table may be far down the page, so the box itself says what was found.
function inWords(row) {
  const headings = row.closest("table").tHead.rows[0].cells;
  const [name, ...cells] = [...row.cells].map((cell) => cell.textContent.trim());
  const parts = cells.map((text, index) => text && `${headings[index + 1].textContent} ${text}`);
  return `${name}: ${parts.filter(Boolean).join(", ")}`;
}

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
