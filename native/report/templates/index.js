// The list of packages and classes. It draws one page of rows at a time, so its size does not matter.
(() => {
  /** @typedef {[covered: number, total: number]} Counter */
  /** @typedef {[name: string, inPackage: string, link: string, lines: Counter, branches: Counter, methods: Counter]} Row */

  const PAGE = 200;
  /** @param {string} id */
  const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
  /** @type {{packages: Row[], classes: Row[]}} */
  const data = JSON.parse(element("data").textContent ?? "");
  const search = /** @type {HTMLInputElement} */ (element("search"));
  const headings = [...document.querySelectorAll("#table th")];
  let limit = PAGE;

  /** @param {Counter} counter */
  const ratio = ([covered, total]) => (total ? covered / total : 2);
  /** @param {Row} row */
  const fullName = (row) => (row[1] ? row[1] + "." + row[0] : row[0]);
  // Where the data has no lines, what is missed is methods.
  const finest = element("table").classList.contains("only-methods") ? 5 : 3;
  /** @param {Row} row */
  const missed = (row) => row[finest][1] - row[finest][0];
  /** @type {((row: Row) => number | string)[]} */
  const sortKeys = [fullName, (row) => ratio(row[3]), missed, (row) => ratio(row[4]), (row) => ratio(row[5])];

  // The address holds the state, so that Back returns to the same list.
  function state() {
    const given = new URLSearchParams(location.hash.slice(1));
    const sort = Number(given.get("sort") ?? 2);
    return {
      classes: given.has("package") || (given.get("show") ?? (data.packages.length > 1 ? "" : "classes")) === "classes",
      inPackage: given.get("package"),
      query: given.get("q") ?? "",
      sort: sort in sortKeys ? sort : 2,
      descending: given.has("sort") ? given.has("down") : true,
    };
  }

  /** @param {Record<string, string | null>} changes */
  function change(changes) {
    const given = new URLSearchParams(location.hash.slice(1));
    Object.entries(changes).forEach(([key, value]) => (value === null ? given.delete(key) : given.set(key, value)));
    history.replaceState(null, "", "#" + given);
    limit = PAGE;
    draw();
  }

  /**
   * @param {string} tag
   * @param {string} className
   * @param {(Node | string)[]} children
   */
  function make(tag, className, ...children) {
    const made = document.createElement(tag);
    made.className = className;
    made.append(...children);
    return made;
  }

  /** @param {Counter} counter */
  function counterCell([covered, total]) {
    const fill = make("i", "");
    fill.style.width = (total ? (100 * covered) / total : 0) + "%";
    const percent = !total ? "-" : covered === total ? "100%" : (Math.floor((1000 * covered) / total) / 10).toFixed(1) + "%";
    const bar = make("span", total ? "bar" : "bar none", fill);
    return make("td", "", bar, make("span", "figure", percent), " ", make("small", "", covered + "/" + total));
  }

  /** @param {Row} row */
  function tableRow(row) {
    const link = make("a", "", row[0]);
    link.setAttribute("href", row[2]);
    const name = make("td", "", link, " ", make("small", "", row[1]));
    return make("tr", "", name, counterCell(row[3]), make("td", "", String(missed(row))), counterCell(row[4]), counterCell(row[5]));
  }

  function draw() {
    const { classes, inPackage, query, sort, descending } = state();
    const words = query.toLowerCase().split(/\s+/);
    const rows = (classes ? data.classes : data.packages)
      .filter((row) => (inPackage === null || row[1] === inPackage) && words.every((word) => fullName(row).toLowerCase().includes(word)))
      .map((row) => ({ row, key: sortKeys[sort](row) }))
      .sort((a, b) => (a.key < b.key ? -1 : a.key > b.key ? 1 : 0) * (descending ? -1 : 1));
    element("rows").replaceChildren(...rows.slice(0, limit).map(({ row }) => tableRow(row)));
    element("more").hidden = rows.length <= limit;
    const noun = classes ? (rows.length === 1 ? " class" : " classes") : rows.length === 1 ? " package" : " packages";
    element("count").textContent = rows.length + noun + (inPackage === null ? "" : " in " + inPackage);
    element("show-packages").setAttribute("aria-pressed", String(!classes));
    element("show-classes").setAttribute("aria-pressed", String(classes));
    headings.forEach((heading, column) => heading.setAttribute("aria-sort", column !== sort ? "none" : descending ? "descending" : "ascending"));
    search.value = query;
  }

  function follow() {
    draw();
    if (state().inPackage !== null) {
      element("list").scrollIntoView();
    }
  }

  headings.forEach((heading, column) =>
    heading.addEventListener("click", () => {
      const down = column === state().sort ? !state().descending : column === 2;
      change({ sort: String(column), down: down ? "" : null });
    }),
  );
  element("show-packages").addEventListener("click", () => change({ show: "packages", package: null }));
  element("show-classes").addEventListener("click", () => change({ show: "classes", package: null }));
  search.addEventListener("input", () => change({ show: "classes", q: search.value || null }));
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
  addEventListener("hashchange", follow);
  follow();
})();
