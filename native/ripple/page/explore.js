// The page of `jripple explore`. The server holds all state; this shows it and sends the user's steps.
(() => {
  /**
   * @typedef {{name: string, mark: string, edges?: string}} Brief
   * @typedef {{name: string, score: number, reasons: [number, string][]}} Ranked
   * @typedef {{revision: string, stage: string, level: string, goal: string, next: Ranked[], nextCount: number,
   *   marked: Brief[], gone: Brief[], undo: ?string, redo: ?string, done?: string}} Status
   * @typedef {Brief & {parent: ?string, lines: ?[number, number], members: Brief[], users: Brief[], uses: Brief[],
   *   tests: string[], source: ?{path: string, text: string}, svg: string, undrawn: number}} Details
   */
  const STAGES = ["location", "impact", "change"];
  const token = new URLSearchParams(location.search).get("token") ?? "";
  /** @param {string} id */
  const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
  const search = /** @type {HTMLInputElement} */ (byId("search"));

  /** @type {Status} */
  let status;
  /** @type {string | undefined} */
  let selected;
  // Keys pressed in quick succession each act on what the one before has left.
  let queue = Promise.resolve();

  /** @param {() => Promise<void>} work */
  function inTurn(work) {
    queue = queue.then(work).catch((error) => say(error instanceof TypeError ? "The server has stopped. Every step is saved." : error.message, true));
  }

  /** @param {string} text @param {boolean} failed */
  function say(text, failed) {
    byId("message").textContent = text;
    byId("message").className = failed ? "failed" : "";
  }

  /** @param {string} path @param {Record<string, string>} query @param {object} [body] */
  async function ask(path, query, body) {
    const options = body ? { method: "POST", body: JSON.stringify(body) } : {};
    const response = await fetch(`${path}?${new URLSearchParams({ ...query, token })}`, options);
    const answer = await response.json();
    if (answer.error) throw new Error(answer.error);
    return answer;
  }

  /** @param {string} tag @param {string} className @param {...(string | Node)} children */
  function element(tag, className, ...children) {
    const made = document.createElement(tag);
    made.className = className;
    made.append(...children);
    return made;
  }

  /** @param {string} name */
  const short = (name) => name.slice(name.split("#")[0].lastIndexOf(".") + 1);

  /** @param {string} name @param {HTMLElement} badge @param {string[]} notes @param {string} [label] */
  function item(name, badge, notes, label = short(name)) {
    const button = element("button", "", badge, label, ...notes.map((note) => element("small", "", note)));
    button.title = button.dataset.name = name;
    return element("li", "", button);
  }

  /** @param {Brief} node @param {string} [label] */
  const brief = (node, label) => item(node.name, element("span", `badge ${node.mark}`, node.mark), node.edges ? [node.edges] : [], label);

  const keys = () => ({ [status.goal[0]]: status.goal, p: "propagating", u: "unchanged", n: "next", b: "blank" });

  function showStatus() {
    for (const button of byId("stages").querySelectorAll("button")) {
      button.setAttribute("aria-current", String(button.dataset.stage === status.stage));
      button.disabled = STAGES.indexOf(button.dataset.stage ?? "") < STAGES.indexOf(status.stage);
    }
    /** @type {HTMLElement} */ (byId("level").lastElementChild).textContent = status.level === "type" ? "Types" : "Members";
    for (const [id, label] of [["undo", status.undo], ["redo", status.redo]]) {
      Object.assign(byId(id ?? ""), { disabled: !label, title: label ?? "" });
    }
    byId("count").textContent = status.nextCount > status.next.length ? `${status.next.length} of ${status.nextCount}` : String(status.nextCount);
    const found = status.marked.some((node) => node.mark === status.goal);
    const advice = !found ? "Nothing is left. Undo a step, or find a node." : status.stage === "change" ? "The change has been carried through." : "Press s to go on to the next stage.";
    byId("advice").textContent = status.nextCount ? "" : advice;
    /** @param {Ranked} node */
    const ranked = (node) => item(node.name, element("span", "badge", node.score.toFixed(2)), node.reasons.map(([points, why]) => `${points.toFixed(2)} ${why}`));
    byId("next").replaceChildren(...status.next.map(ranked));
    const gone = status.gone.map((node) => element("li", "hint", `${short(node.name)} (${node.mark}) is no longer in the classes`));
    byId("marked").replaceChildren(...status.marked.map((node) => brief(node)), ...gone);
  }

  /** @param {Details} node */
  function showSource({ source, lines, parent }) {
    const view = byId("source");
    if (!source) return view.replaceChildren(element("p", "hint", "The source was not found. Name its folder with --sourcefiles when you start."));
    const rows = source.text.replace(/\n$/, "").split("\n").map((text, at) => {
      const row = element("div", parent && lines && at + 1 >= lines[0] && at + 1 <= lines[1] ? "own" : "", text);
      row.dataset.line = String(at + 1);
      return row;
    });
    view.replaceChildren();
    rows.forEach((row) => view.append(row));
    view.title = source.path;
    view.scrollTop = rows[Math.max(0, (lines?.[0] ?? 1) - 4)]?.offsetTop ?? 0;
  }

  /** @param {string | undefined} name */
  async function select(name) {
    selected = name;
    for (const button of document.querySelectorAll("aside button")) {
      const current = /** @type {HTMLElement} */ (button).dataset.name === name;
      button.setAttribute("aria-current", String(current));
      if (current) button.scrollIntoView({ block: "nearest" });
    }
    if (!name) return;
    /** @type {Details} */
    const node = await ask("/node", { name });
    byId("name").textContent = node.name;
    byId("marks").replaceChildren(
      ...Object.entries(keys()).map(([key, mark]) => {
        const button = element("button", "", element("kbd", "", key), ` ${mark[0].toUpperCase()}${mark.slice(1)}`);
        button.dataset.mark = mark;
        button.setAttribute("aria-pressed", String(mark === node.mark));
        return button;
      }),
    );
    showSource(node);
    const picture = new DOMParser().parseFromString(node.svg, "image/svg+xml").documentElement;
    byId("graph").replaceChildren(picture, node.undrawn ? element("p", "", `and ${node.undrawn} more neighbours`) : "");
    /** @type {[string, HTMLElement[]][]} */
    const lists = [
      ["Declared in", node.parent ? [brief({ name: node.parent, mark: "blank" })] : []],
      ["Members", node.members.map((member) => brief(member, member.name.split("#")[1]))],
      ["Used by", node.users.map((user) => brief(user))],
      ["Uses", node.uses.map((used) => brief(used))],
      ["Tests", node.tests.slice(0, 200).map((test) => element("li", "hint", short(test)))],
    ];
    byId("details").replaceChildren(...lists.flatMap(([title, items]) => (items.length ? [element("h2", "", title), element("ul", "", ...items)] : [])));
  }

  /** @param {Status} fresh @param {boolean} movesOn */
  async function update(fresh, movesOn) {
    status = fresh;
    showStatus();
    const stays = !movesOn && selected && !status.gone.some((node) => node.name === selected);
    await select(stays ? selected : (status.next[0]?.name ?? status.marked[0]?.name));
  }

  /** @param {() => object | undefined} request what to do, worked out when its turn has come */
  const step = (request) =>
    inTurn(async () => {
      const body = request();
      if (!body) return;
      /** @type {Status} */
      const fresh = await ask("/step", {}, body);
      await update(fresh, true);
      say(fresh.done ?? "", false);
    });

  /** @param {string | undefined} mark */
  const marking = (mark) => (mark && selected ? { do: "mark", mark, names: [selected] } : undefined);

  /** @param {number} by */
  const move = (by) =>
    inTurn(async () => {
      const names = [...status.next, ...status.marked].map((node) => node.name);
      await select(names[Math.max(0, Math.min(names.length - 1, names.indexOf(selected ?? "") + by))]);
    });

  /** @type {Record<string, () => void>} */
  const actions = {
    j: () => move(1),
    k: () => move(-1),
    z: () => step(() => ({ do: "undo" })),
    y: () => step(() => ({ do: "redo" })),
    t: () => step(() => ({ do: "level", level: status.level === "type" ? "member" : "type" })),
    s: () => step(() => ({ do: "stage", stage: status.stage === "location" ? "impact" : "change" })),
    "/": () => search.focus(),
  };

  addEventListener("keydown", (event) => {
    if (event.target === search) {
      if (event.key === "Enter") inTurn(() => select(byId("found").querySelector("button")?.dataset.name ?? selected));
      if (event.key === "Enter" || event.key === "Escape") search.blur();
    } else if (!event.ctrlKey && !event.metaKey && !event.altKey && /^[a-z/]$/.test(event.key)) {
      event.preventDefault();
      (actions[event.key] ?? (() => step(() => marking(keys()[event.key]))))();
    }
  });

  addEventListener("click", (event) => {
    const target = /** @type {HTMLElement | null} */ (/** @type {Element} */ (event.target).closest("button, [data-name]"));
    const { name, mark, stage } = target?.dataset ?? {};
    if (name) inTurn(() => select(name));
    else if (mark) step(() => marking(mark));
    else if (stage) step(() => (stage === status.stage ? undefined : { do: "stage", stage }));
    else actions[{ undo: "z", redo: "y", level: "t" }[target?.id ?? ""] ?? ""]?.();
  });

  search.addEventListener("input", () => {
    const text = search.value;
    inTurn(async () => {
      if (text !== search.value) return;
      /** @type {Brief[]} */
      const found = await ask("/search", { text });
      byId("found").replaceChildren(...found.slice(0, 12).map((node) => brief(node)), text.trim() && !found.length ? element("li", "hint", "No name matches.") : "");
    });
  });

  // A rebuild, or a step taken by a command, shows up by itself.
  const refresh = async () => {
    if (!status || (await ask("/revision", {})) !== status.revision) await update(await ask("/status", {}), false);
  };
  inTurn(refresh);
  setInterval(() => document.hidden || inTurn(refresh), 2000);
})();
