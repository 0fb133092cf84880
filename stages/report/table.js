"use strict";
// A row is [fit, badness, source, status, message, counts, p, then median, q05 and q95 of each column].
// Only one page of rows is ever in the document, which keeps a large survey quick.
(() => {
  const pageSize = 25, firstValue = 7;
  const byId = id => document.getElementById(id);
  const rows = JSON.parse(byId("rows").textContent).slice(0, -1);
  let sortBy = 1, descending = true, shown = [], start = 0;

  const brief = v => v == null ? "" : v !== 0 && (Math.abs(v) < 1e-3 || Math.abs(v) >= 1e5) ? v.toExponential(2) : String(v);
  function add(parent, tag, text, className) {
    const element = parent.appendChild(document.createElement(tag));
    element.textContent = text;
    if (className) element.className = className;
    return element;
  }

  function draw() {
    const table = byId("sources"), columns = JSON.parse(byId("fit").selectedOptions[0].dataset.columns) || [];
    table.replaceChildren();
    const head = add(table, "tr", "");
    const headings = [["Source", 2], ["Status", 1], ["Counts", 5, "number"], ["Predictive p", 6, "number"],
      ...columns.map((c, i) => [c.name, firstValue + 3 * i, "number", c.unit]), ["Message", 4]];
    for (const [name, place, className, unit] of headings) {
      const cell = add(head, "th", name + (place === sortBy ? (descending ? " ▾" : " ▴") : ""), className);
      if (unit) add(cell, "small", unit);
      cell.onclick = () => { descending = place === sortBy && !descending; sortBy = place; select(); };
    }
    for (const row of shown.slice(start, start + pageSize)) {
      const line = add(table, "tr", "");
      add(line, "td", row[2]);
      add(add(line, "td", ""), "span", row[3], "status " + row[3]);
      for (const place of [5, 6]) add(line, "td", brief(row[place]), "number");
      columns.forEach((_, i) => {
        const [median, low, high] = row.slice(firstValue + 3 * i);
        const cell = add(line, "td", brief(median), "number");
        if (median != null) add(cell, "small", brief(low) + " to " + brief(high));
      });
      add(line, "td", row[4], "prose");
    }
    byId("count").textContent = shown.length ? `${start + 1} to ${Math.min(start + pageSize, shown.length)} of ${shown.length}` : "no match";
    byId("back").disabled = start === 0;
    byId("on").disabled = start + pageSize >= shown.length;
  }

  function select() {
    const wanted = byId("search").value.trim().toLowerCase(), fit = byId("fit").selectedIndex, sign = descending ? -1 : 1;
    shown = rows.filter(r => r[0] === fit && (!wanted || r.slice(2, 5).some(text => text.toLowerCase().includes(wanted))));
    shown.sort((a, b) => {
      const x = a[sortBy], y = b[sortBy];
      return (x == null) - (y == null) || (x < y ? -sign : x > y ? sign : 0);
    });
    start = 0;
    draw();
  }

  byId("search").oninput = byId("fit").onchange = select;
  byId("back").onclick = () => { start -= pageSize; draw(); };
  byId("on").onclick = () => { start += pageSize; draw(); };
  select();
})();
