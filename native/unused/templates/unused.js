// The entries of one verdict, biggest first. It draws one page of rows at a time, so their number does not matter.
(() => {
  /** @typedef {[name: string, kind: string, place: string, lines: number, observed: string, reasons: string[]]} Row */

  const PAGE = 200;
  /** @param {string} id */
  const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
  /** @type {Row[][]} */
  const byVerdict = JSON.parse(element("data").textContent ?? "");
  const cards = [...document.querySelectorAll(".verdicts button")];
  const search = /** @type {HTMLInputElement} */ (element("search"));
  const firstWithRows = byVerdict.findIndex((rows) => rows.length > 0);
  let verdict = Math.max(0, firstWithRows);
  let limit = PAGE;

  /**
   * @param {string} tag
   * @param {(Node | string)[]} children
   */
  function make(tag, ...children) {
    const made = document.createElement(tag);
    made.append(...children);
    return made;
  }

  /** @param {Row} row */
  function tableRow([name, kind, place, lines, observed, reasons]) {
    const why = make("ul", ...reasons.map((reason) => make("li", reason)));
    const cells = [[name, make("small", kind + ", " + place)], [String(lines)], [observed], [why]];
    return make("tr", ...cells.map((parts) => make("td", ...parts)));
  }

  function draw() {
    const words = search.value.toLowerCase().split(/\s+/);
    const matching = byVerdict.map((rows) => rows.filter(([name]) => words.every((word) => name.toLowerCase().includes(word))));
    const rows = matching[verdict];
    const elsewhere = search.value.trim() ? matching.flat().length - rows.length : 0;
    element("rows").replaceChildren(...rows.slice(0, limit).map(tableRow));
    element("more").hidden = rows.length <= limit;
    element("count").textContent =
      rows.length + (rows.length === 1 ? " entry" : " entries") + (elsewhere ? ", and " + elsewhere + " under other headings" : "");
    for (const [number, card] of cards.entries()) {
      card.setAttribute("aria-pressed", String(number === verdict));
    }
  }

  function drawFromTheTop() {
    limit = PAGE;
    draw();
  }

  for (const [number, card] of cards.entries()) {
    card.addEventListener("click", () => {
      verdict = number;
      drawFromTheTop();
    });
  }
  search.addEventListener("input", drawFromTheTop);
  element("more").addEventListener("click", () => {
    limit += 5 * PAGE;
    draw();
  });
  addEventListener("keydown", (event) => {
    if (event.key === "/" && event.target !== search) {
      event.preventDefault();
      search.focus();
    }
  });
  draw();
})();
